namespace Waldo.IO

open System.IO
open Waldo

/// Reading and writing tables. Formats are told apart by content: delimited text and JSON (gzipped or not),
/// Excel, NumPy, Parquet, HDF5, netCDF and MATLAB. Several paths are read as one table. Missing values and
/// infinities become NaN.
[<RequireQualifiedAccess>]
module Table =
    /// The names of a file's columns and arrays, from its first lines or its metadata.
    let columnNames (options: TableOptions) (path: string) : string list =
        let query = Reading.queryOf { options with Chosen = []; OnWarning = ignore } [||] None
        use source = (Formats.tables query (Reading.checkPaths [ path ]) |> Array.head) ()
        [ for field in source.Fields -> field.Name ]

    /// The different values of a column, as labels for Space.withCategories and TableOptions.withCategories. Numbers
    /// come in their order, and text in the order of its characters.
    let categories (options: TableOptions) (name: string) (paths: string seq) : string list =
        let labels =
            Reading.distinctValues options name (Reading.checkPaths paths)
            |> Seq.sortWith (fun a b -> System.String.CompareOrdinal(a, b))
            |> Array.ofSeq

        (if Categories.areNumbers labels then
             Array.distinctBy Categories.tryNumber labels
         else
             labels)
        |> Categories.check name
        |> List.ofArray

    /// Reads simulations. The columns beside the named parameters are the data, apart from bookkeeping and whatever
    /// the options leave out.
    let read (options: TableOptions) (parameters: string seq) (paths: string seq) : TableContents =
        Contents.read options (Array.ofSeq parameters) None (Reading.checkPaths paths)

    /// The layout of the data in tables that have no parameters, such as those of observations.
    let layoutOf (options: TableOptions) (paths: string seq) : Layout =
        Contents.layout options (Reading.checkPaths paths)

    /// Reads simulations whose layout is known, such as a second table for one model. Columns are matched by name,
    /// and the others are ignored. Samples keep the number of draws that the file gives them.
    let readAs (options: TableOptions) (parameters: string seq) (layout: Layout) (paths: string seq) : TableContents =
        Contents.read options (Array.ofSeq parameters) (Some layout) (Reading.checkPaths paths)

    /// As `readAs`, in batches of at most `size` rows that are read as they are asked for. An empty row between
    /// others is kept as a failed one, so that the rows line up with the file's.
    let stream
        (options: TableOptions)
        (parameters: string seq)
        (layout: Layout)
        (size: int)
        (paths: string seq)
        : Simulations seq =
        let names, files = Array.ofSeq parameters, Reading.checkPaths paths
        Problem.checkNames "parameter" names

        Reading.rows options names layout None files
        |> Reading.batches size
        |> Seq.map (fun batch ->
            Simulations.adopt (Reading.sourceName files) names layout batch.ThetaRows batch.DataRows)

    /// Reads data sets that have no parameters, one for each row, in batches of at most `size`.
    let streamObservations (options: TableOptions) (layout: Layout) (size: int) (paths: string seq) : float[][] seq =
        Reading.observations options layout None (Reading.checkPaths paths)
        |> Reading.batches size
        |> Seq.map _.DataRows

    /// Reads data sets that have no parameters, one for each row.
    let readObservations (options: TableOptions) (layout: Layout) (paths: string seq) : float[][] =
        let files = Reading.checkPaths paths
        let budget = Budget(Reading.sourceName files, options)
        Reading.observations options layout (Some budget) files |> Seq.map _.DataRows |> Array.concat

    /// Writes batches of columns as one table, in the format of the extension: .csv, .tsv or .json, each also with
    /// .gz, or .parquet. The file is replaced only once the last batch is written.
    let write (path: string) (batches: Column[] seq) : unit =
        let fill = Writing.forPath path
        AtomicFile.write path (fun stream -> fill stream (Column.checkBatches batches))

    /// Writes batches of columns as CSV to a writer, such as standard output.
    let writeCsv (writer: TextWriter) (batches: Column[] seq) : unit =
        Writing.delimited ',' writer (Column.checkBatches batches)

    /// Writes simulations as `write` does. The column names record the layout, so `read` needs no options for it.
    let writeSimulations (path: string) (simulations: Simulations) : unit =
        write path (Column.ofSimulations simulations)
