namespace Waldo.IO

open System.IO

/// Opens files, telling formats apart by their content.
module internal Formats =
    /// For each table among the paths, a function that opens it.
    let tables (options: TableOptions) (wanted: string[]) (paths: string[]) : (unit -> Source)[] =
        [| for path in paths ->
               fun () ->
                   Source.guard path (fun () -> TextTable.openWith options wanted path (fun () -> File.OpenRead path)) |]
