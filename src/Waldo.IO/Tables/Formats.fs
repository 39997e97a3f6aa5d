namespace Waldo.IO

open System
open System.IO
open System.Text.RegularExpressions
open Waldo

/// Opens files, telling formats apart by their content.
module internal Formats =
    let private startsWith (magic: byte[]) (head: byte[]) : bool =
        Array.truncate magic.Length head = magic

    /// A function that gives the file's bytes from the start, unpacked if they are gzipped, and their number if not.
    let private content (file: FileStream) : (unit -> Stream) * int64 option =
        let plain () = Streams.view file.SafeFileHandle

        if using (plain ()) (Streams.head 2) = [| 0x1Fuy; 0x8Buy |] then
            plain >> Streams.gunzip, None
        else
            plain, Some file.Length

    /// Opens a file for a source, with which it is closed; or closes it at once if there is no source.
    let private opening (path: string) (make: FileStream -> Source) : Source =
        Source.guard path (fun () ->
            let file = Streams.openFile path

            try
                let source = make file
                { source with Close = source.Close >> file.Dispose }
            with _ ->
                file.Dispose()
                reraise ())

    /// A .npy file does not name its array, and its own name says nothing that a second file would share.
    let private bareArray (path: string) (name: string) (file: FileStream) : StoredArray =
        let openBytes, length = content file
        let array = NumPy.array path name "" length openBytes

        match array.Members with
        | [| { Field = { Unusable = Some reason } } |] -> Problem.fail $"{path}: the array {reason}."
        | _ -> array

    let private dataArray (options: TableOptions) (path: string) (file: FileStream) : StoredArray =
        let array = bareArray path (defaultArg options.DataArray "x") file
        options.ColumnNames |> Option.fold (fun array names -> StoredArray.named path names array) array

    let private openArchive (query: Query) (path: string) (openBytes: unit -> Stream) : Source =
        use zip = new Compression.ZipArchive(openBytes ())
        Foreign.checkArchive path zip

        if SheetNotes.isWorkbook zip then
            using (openBytes ()) (Workbook.openWith query path zip)
        else
            ArrayTable.create query path (NumPy.archive path (openBytes ()))

    let private openText (query: Query) (path: string) (head: byte[]) (openBytes: unit -> Stream) : Source =
        Foreign.check path head
        let start = using (Streams.text query.Options (new MemoryStream(head))) _.ReadToEnd()

        if start.Contains '\000' then
            Problem.fail
                $"{path} holds binary data, but is in no format that Waldo reads. Save it as CSV, NumPy, Parquet or HDF5. If it is text in UTF-16, say so with TableOptions.withEncoding (--encoding)."
        elif JsonTable.startsIn start then
            JsonTable.openWith query.Options path start openBytes
        else
            TextTable.openWith query path (fun () -> Streams.text query.Options (openBytes ()))

    let private openOne (query: Query) (path: string) : Source =
        opening path (fun file ->
            let openBytes, length = content file
            let head, ofArrays = using (openBytes ()) (Streams.head 65536), ArrayTable.create query path

            let seekable () =
                if length.IsNone then
                    Problem.fail $"{path}: only text and .npy files can be read gzipped. Unpack it."
                else
                    openBytes ()

            if startsWith NumPy.magic head then
                ofArrays [| dataArray query.Options path file |]
            elif startsWith "PK\003\004"B head || startsWith "PK\005\006"B head then
                openArchive query path seekable
            elif startsWith ParquetTable.magic head && Array.contains 0uy head then
                ParquetTable.openWith path (if length.IsSome then file :> Stream else seekable ())
            elif MatLab.isVersion5 head then
                ofArrays (MatLab.arrays path seekable)
            elif NetCdf.isClassic head then
                ofArrays (NetCdf.arrays path seekable)
            elif (Hdf5File.tryStart (if length.IsSome then openBytes () else new MemoryStream(head))).IsSome then
                ofArrays (Hdf5.arrays path (seekable ()))
            else
                openText query path head openBytes)

    let private openPair (query: Query) (thetaPath: string, dataPath: string) : Source =
        opening thetaPath (fun thetaFile ->
            let theta = bareArray thetaPath (defaultArg query.Options.ParameterArray "theta") thetaFile

            opening dataPath (fun dataFile ->
                ArrayTable.create
                    query
                    $"{thetaPath} and {dataPath}"
                    [| theta; dataArray query.Options dataPath dataFile |]))

    /// Whether a path is a .npy file that is named for the parameter array, as theta.npy and train_theta_3.npy are.
    let private isParameterFile (options: TableOptions) (path: string) : bool =
        let name = string (Path.GetFileName path)
        let words = name.Split('.')[0] :: List.ofArray (Regex.Split(name, @"[^\p{L}]+"))

        name.Contains(".npy", StringComparison.OrdinalIgnoreCase)
        && match options.ParameterArray with
           | Some array -> List.exists (Names.same array) words
           | None -> List.exists Names.isParameterArray words

    /// For each table among the paths, a function that opens it. A .npy file of parameters and one of data are one table.
    let tables (query: Query) (paths: string[]) : (unit -> Source)[] =
        let place (path: string) =
            Path.GetDirectoryName(Path.GetFullPath path), snd (Names.skeleton (string (Path.GetFileName path)))

        match Array.partition (isParameterFile query.Options) paths with
        | [||], _
        | _, [||] ->
            [| for path in paths do
                   if Directory.Exists path then
                       yield! ParquetFolder.tables query.Options (openOne query) path
                   else
                       fun () -> openOne query path |]
        | [| theta |], [| data |] -> [| fun () -> openPair query (theta, data) |]
        | thetas, others ->
            // Rows of the wrong partner would pair parameters with another simulation's data.
            let partner (theta: string) =
                match others |> Array.filter (fun other -> place other = place theta) with
                | [| data |] when
                    thetas.Length = others.Length && (Array.distinctBy place thetas).Length = thetas.Length
                    ->
                    theta, data
                | _ ->
                    Problem.fail
                        $"{theta} needs exactly one data file in its folder with the same numbers in its name, as theta_3.npy has x_3.npy."

            [| for pair in Array.map partner thetas -> fun () -> openPair query pair |]
