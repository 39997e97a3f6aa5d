namespace Waldo

open System

/// How the numbers of a row are arranged.
type internal Arrangement =
    | Columns of names: string[]
    | Draws of names: string[]
    | Events of names: string[]
    | Series of names: string[] * steps: int
    | Image of shape: int[]
    | SparseImage of shape: int[]

/// What the numbers of one data set mean. A data set is always a flat array of floats.
type Layout =
    internal
        {
            Arrangement: Arrangement
            /// The columns that files hold as text, each with its labels.
            Labelled: (string * string[]) list
        }

    /// The labels that a column's values stand for. Empty for a column of numbers.
    member this.Categories(name: string) : string list =
        this.Labelled |> List.filter (fst >> (=) name) |> List.collect (snd >> List.ofArray)

    /// The names of the columns, or of the values of one draw, event or step. Empty for images.
    member this.Names: string list =
        match this.Arrangement with
        | Columns names
        | Draws names
        | Events names
        | Series(names, _) -> List.ofArray names
        | Image _
        | SparseImage _ -> []

    /// The extent of an image along each axis, or the steps of a series. Empty for other layouts.
    member this.Shape: int list =
        match this.Arrangement with
        | Image shape
        | SparseImage shape -> List.ofArray shape
        | Series(_, steps) -> [ steps ]
        | Columns _
        | Draws _
        | Events _ -> []

    /// One of "columns", "draws", "events", "series", "image" and "sparse-image".
    member this.Kind: string =
        match this.Arrangement with
        | Columns _ -> "columns"
        | Draws _ -> "draws"
        | Events _ -> "events"
        | Series _ -> "series"
        | Image _ -> "image"
        | SparseImage _ -> "sparse-image"

    /// The kind, with the names or the shape.
    override this.ToString() : string =
        let shape = String.Join(" x ", this.Shape)
        let steps = if this.Arrangement.IsSeries then " steps of " else ""
        $"{this.Kind} ({shape}{steps}{Problem.list this.Names})"

/// Describing data.
[<RequireQualifiedAccess>]
module Layout =
    /// The most cells that an image may have.
    let maxCells: int = 1 <<< 24

    let private arranged (arrangement: Arrangement) : Layout =
        { Arrangement = arrangement; Labelled = [] }

    let private named (names: string seq) : string[] =
        let all = Array.ofSeq names
        Problem.checkNames "data column" all
        all

    let private shaped (shape: int seq) : int[] =
        let all = Array.ofSeq shape

        if all.Length < 1 || all.Length > 3 || Array.exists (fun extent -> extent < 1) all then
            Problem.fail "An image needs one, two or three positive extents."

        if Array.fold (fun cells extent -> cells * float extent) 1.0 all > float maxCells then
            Problem.fail $"An image may have at most {Problem.count maxCells} cells."

        all

    /// One value for each name.
    let columns (names: string seq) : Layout = arranged (Columns(named names))

    /// A sample of n exchangeable draws, one after another, each with one value for each name. n may vary by row.
    let draws (names: string seq) : Layout = arranged (Draws(named names))

    /// A list of events, laid out as draws are. Their number is part of the data, and may be 0.
    let events (names: string seq) : Layout = arranged (Events(named names))

    /// A sequence, such as a light curve or a spectrum: `steps` steps in order, each with one value for each name. NaN
    /// is a gap. A data set has failed only if it is all gaps, or holds an infinity.
    let series (steps: int) (names: string seq) : Layout =
        let channels = named names

        if steps < 2 || float steps * float channels.Length > float maxCells then
            Problem.fail
                $"A series needs at least 2 steps and at most {Problem.count maxCells} values, but it has {steps} steps of {channels.Length}."

        arranged (Series(channels, steps))

    /// A 1-D, 2-D or 3-D image with every cell given, the last axis varying fastest.
    let image (shape: int seq) : Layout = arranged (Image(shaped shape))

    /// An image given as pairs: a cell's index (as in `image`), then its value. Other cells are 0; repeats add up.
    let sparseImage (shape: int seq) : Layout = arranged (SparseImage(shaped shape))

    /// Says that one of the plain columns is text in files, such as the name of a detector. In a data set its labels are
    /// 0, 1, 2 and so on, in this order, unless they are all numbers.
    let withCategories (name: string) (labels: string seq) (layout: Layout) : Layout =
        if not (layout.Arrangement.IsColumns && List.contains name layout.Names) then
            Problem.fail
                $"Only one of the plain columns can hold categories, but '{name}' is none of those of {layout}."

        { layout with
            Labelled =
                (name, Categories.check name labels) :: List.filter (fst >> (<>) name) layout.Labelled |> List.sort }

    /// The layout with this Kind, Names and Shape, unless the kind is unknown.
    let internal ofKind (kind: string) (names: string[]) (shape: int[]) : Layout option =
        match kind with
        | "columns" -> Some(columns names)
        | "draws" -> Some(draws names)
        | "events" -> Some(events names)
        | "series" when shape.Length = 1 -> Some(series shape[0] names)
        | "image" -> Some(image shape)
        | "sparse-image" -> Some(sparseImage shape)
        | _ -> None

    /// Whether a row is a list of any length: a sample of draws, or events.
    let internal isList (layout: Layout) : bool =
        layout.Arrangement.IsDraws || layout.Arrangement.IsEvents

    /// x1, x2, ...
    let internal defaultNames (width: int) : string[] = Array.init width (fun i -> $"x{i + 1}")

    let internal cells (shape: int[]) : int = Array.fold (*) 1 shape

    /// The values that a row is taken to hold when work is divided: all of them, or those of one draw or event.
    let internal width (layout: Layout) : int =
        max 1 layout.Names.Length * cells (Array.ofList layout.Shape)

    /// The place of a value that makes a row a failure, or −1 if there is none.
    let internal flaw (layout: Layout) (row: float[]) : int =
        if Numeric.allFinite row then
            -1
        elif layout.Arrangement.IsSeries && Array.exists Double.IsFinite row then
            defaultArg (Array.tryFindIndex Double.IsInfinity row) -1
        else
            Array.findIndex (Double.IsFinite >> not) row

    let internal isSound (layout: Layout) (row: float[]) : bool = flaw layout row < 0

    /// The number of draws in a row, on which calibration is conditional; 1 for other layouts.
    let internal drawCount (layout: Layout) (row: float[]) : int =
        match layout.Arrangement with
        | Draws names -> row.Length / names.Length
        | _ -> 1

    /// The number of draws or events in a list.
    let internal length (layout: Layout) (row: float[]) : float =
        float (row.Length / layout.Names.Length)

    /// The name of the value at a position in a row.
    let internal nameAt (layout: Layout) (position: int) : string =
        match layout.Arrangement with
        | Columns names
        | Draws names
        | Events names
        | Series(names, _) -> names[position % names.Length]
        | Image _ -> $"cell {position}"
        | SparseImage _ -> $"hit {position / 2}"

    /// Why a row cannot have this layout, if it cannot. Missing values are not its concern.
    let internal mismatch (layout: Layout) (row: float[]) : string option =
        let unless (fits: bool) (expected: unit -> string) =
            if fits then None else Some $"has {row.Length} values, but {expected ()}"

        match layout.Arrangement with
        | Columns names ->
            unless (row.Length = names.Length) (fun () ->
                $"the data has {names.Length}: {Problem.list (Seq.truncate 12 names)}")
        | Draws names ->
            unless (row.Length > 0 && row.Length % names.Length = 0) (fun () -> $"each draw has {names.Length}")
        | Events names -> unless (row.Length % names.Length = 0) (fun () -> $"each event has {names.Length}")
        | Series(names, steps) ->
            unless (row.Length = steps * names.Length) (fun () -> $"the series has {steps} steps of {names.Length}")
        | Image shape -> unless (row.Length = cells shape) (fun () -> $"the image has {cells shape} cells")
        | SparseImage _ when row.Length % 2 = 1 -> unless false (fun () -> "a sparse image is pairs of index and value")
        | SparseImage shape ->
            let limit = float (cells shape)

            seq { 0..2 .. row.Length - 1 }
            |> Seq.tryFind (fun i -> row[i] < 0.0 || row[i] >= limit || row[i] % 1.0 > 0.0)
            |> Option.map (fun i -> $"has the cell index {row[i]}, but the image has {cells shape} cells")
