namespace Waldo.IO

open System
open System.Text
open System.Threading
open Waldo

/// What the user says that the data is. An empty shape stands for the array's own.
type internal DataForm =
    | Undeclared
    | AsDraws
    | AsEvents
    | AsSeries
    | AsImage of shape: int[] * sparse: bool

/// How to read a table. Start from `TableOptions.defaults`, which detects all that a file shows.
[<NoEquality; NoComparison>]
type TableOptions =
    internal
        { Chosen: string list
          Excluded: string list
          ParameterArray: string option
          DataArray: string option
          ColumnNames: string[] option
          Encoding: Encoding option
          Separator: char option
          DecimalMark: char option
          Sheet: string option
          Labelled: (string * string[]) list
          Form: DataForm
          IsOneSample: bool
          Copied: string[]
          OnCopied: string[] -> unit
          OnWarning: Warning -> unit
          MemoryLimit: int64 option
          Cancellation: CancellationToken }

/// Choosing columns, and saying what a file does not show.
[<RequireQualifiedAccess>]
module TableOptions =
    /// Every column that is neither a parameter nor bookkeeping is data, and the format is detected.
    let defaults: TableOptions =
        { Chosen = []
          Excluded = []
          ParameterArray = None
          DataArray = None
          ColumnNames = None
          Encoding = None
          Separator = None
          DecimalMark = None
          Sheet = None
          Labelled = []
          Form = Undeclared
          IsOneSample = false
          Copied = [||]
          OnCopied = ignore
          OnWarning = ignore
          MemoryLimit = None
          Cancellation = CancellationToken.None }

    /// Uses only these columns as data; `*` matches any text. A name given in full is used even if it looks like
    /// bookkeeping.
    let withDataColumns (patterns: string seq) (options: TableOptions) : TableOptions =
        { options with Chosen = List.ofSeq patterns }

    /// Leaves these columns out of the data; `*` matches any text.
    let withExcluded (patterns: string seq) (options: TableOptions) : TableOptions =
        { options with Excluded = List.ofSeq patterns }

    /// Names the array whose columns are the parameters, in the order of their names. By default it is `theta`,
    /// `thetas`, `params` or `parameters`.
    let withParameterArray (name: string) (options: TableOptions) : TableOptions =
        { options with ParameterArray = Some name }

    /// Names the one array, HDF5 dataset or Parquet list column that holds the data.
    let withDataArray (name: string) (options: TableOptions) : TableOptions = { options with DataArray = Some name }

    /// Names the columns of a text table that has no header, or of a single matrix in a .npy file.
    let withColumnNames (names: string seq) (options: TableOptions) : TableOptions =
        let all = Array.ofSeq names
        Problem.checkNames "column" all
        { options with ColumnNames = Some all }

    /// Sets the encoding of text that has no byte-order mark, by a name such as `windows-1252` or `shift_jis`.
    /// The default is UTF-8.
    let withEncoding (name: string) (options: TableOptions) : TableOptions =
        let legacy = CodePagesEncodingProvider.Instance

        let found =
            match Int32.TryParse(name.ToUpperInvariant().Replace("CP", "")) with
            | true, page when page > 0 && page < 65536 -> legacy.GetEncoding page
            | _ -> legacy.GetEncoding name

        try
            { options with
                Encoding = Some(found |> Option.ofObj |> Option.defaultWith (fun () -> Encoding.GetEncoding name)) }
        with
        | :? ArgumentException
        | :? NotSupportedException ->
            Problem.fail $"There is no encoding '{name}'. Use a name such as utf-8, utf-16 or windows-1252."

    /// Sets the character between cells. A space stands for any run of spaces and tabs.
    let withSeparator (separator: char) (options: TableOptions) : TableOptions =
        if Char.IsLetterOrDigit separator || "\"\r\n.+-".Contains separator then
            Problem.fail "The separator cannot be a letter, a digit, a sign, a point, a quote or a line end."

        { options with Separator = Some separator }

    /// Sets the decimal mark: a point or a comma.
    let withDecimalMark (mark: char) (options: TableOptions) : TableOptions =
        if mark <> '.' && mark <> ',' then
            Problem.fail $"The decimal mark must be '.' or ',', but it is '{mark}'."

        { options with DecimalMark = Some mark }

    /// Names the sheet of a workbook. By default it is the only one with cells, or the only one with a wanted column.
    let withSheet (name: string) (options: TableOptions) : TableOptions = { options with Sheet = Some name }

    /// Reads a column of text, a parameter's or the data's, as the values of these labels: see Space.withCategories.
    /// Table.categories finds the labels that files hold. A layout that has categories brings its own.
    let withCategories (name: string) (labels: string seq) (options: TableOptions) : TableOptions =
        { options with
            Labelled = (name, Categories.check name labels) :: options.Labelled }

    let internal forLayout (layout: Layout) (options: TableOptions) : TableOptions =
        { options with Labelled = layout.Labelled @ options.Labelled }

    /// Reads each file of observations as one sample, with one draw, event or step in each row.
    let withOneSample (options: TableOptions) : TableOptions = { options with IsOneSample = true }

    /// Reads each row as a sample of draws: an array of shape (rows, n) or (rows, n, d), or numbered columns such as
    /// `x_1, y_1, x_2, y_2`. Missing draws at the end of a row make its sample shorter.
    let withDraws (options: TableOptions) : TableOptions = { options with Form = AsDraws }

    /// As `withDraws`, for lists whose length is part of the data. A row with only missing values is an empty list.
    let withEvents (options: TableOptions) : TableOptions = { options with Form = AsEvents }

    /// Reads each row as a sequence: an array of shape (rows, steps) or (rows, steps, channels), numbered columns such
    /// as `g_1, r_1, g_2, r_2`, or else the data columns in order. Missing values are gaps.
    let withSeries (options: TableOptions) : TableOptions = { options with Form = AsSeries }

    /// Reads each row as an image, from an array or from numbered columns. An empty shape means the array's own.
    let withImage (shape: int seq) (options: TableOptions) : TableOptions =
        { options with Form = AsImage(Array.ofSeq shape, false) }

    /// As `withImage`, but keeps only the cells that are not 0, converting one row at a time.
    let withSparseImage (shape: int seq) (options: TableOptions) : TableOptions =
        { options with Form = AsImage(Array.ofSeq shape, true) }

    /// Gives a function the text of some columns, such as the observations' names, for each row and in the rows'
    /// order. It is called before the row is returned.
    let withCopiedColumns (names: string seq) (receive: string[] -> unit) (options: TableOptions) : TableOptions =
        let all = Array.ofSeq names
        Problem.checkNames "copied column" all
        { options with Copied = all; OnCopied = receive }

    /// Hears what `Table.stream`, `readObservations` and `streamObservations` decide on their own, such as taking an
    /// array's columns by position. Their results are bare rows, with no place for warnings.
    let withWarningHandler (handle: Warning -> unit) (options: TableOptions) : TableOptions =
        { options with OnWarning = handle }

    /// Lets a token stop the reading, with an OperationCanceledException.
    let withCancellation (token: CancellationToken) (options: TableOptions) : TableOptions =
        { options with Cancellation = token }
