namespace Waldo.IO

open System
open System.IO
open Waldo

/// Writes that either finish or leave the earlier file as it was.
module internal AtomicFile =
    /// Writes beside the target, flushes to the disk, and only then renames over it.
    let write (path: string) (fill: Stream -> unit) : unit =
        // Renaming over a device such as /dev/null would replace it.
        if not (OperatingSystem.IsWindows()) && Path.GetDirectoryName(Path.GetFullPath path) = "/dev" then
            Problem.fail $"Cannot write {path}: it is a device. Name an ordinary file."

        let temporary = $"{path}.{Guid.NewGuid():N}.partial"

        // A program that exits while it is writing does not reach the `finally` below.
        use _cleanup =
            AppDomain.CurrentDomain.ProcessExit
            |> Observable.subscribe (fun _ ->
                try
                    File.Delete temporary
                with :? IOException ->
                    ())

        try
            try
                using (new FileStream(temporary, FileMode.CreateNew, FileAccess.ReadWrite)) (fun stream ->
                    fill stream
                    stream.Flush true)

                File.Move(temporary, path, true)
            with
            | :? DirectoryNotFoundException -> Problem.fail $"Cannot write {path}: its folder does not exist."
            | :? IOException
            | :? UnauthorizedAccessException as error ->
                raise (AnyWaldoException($"Cannot write {path}: {error.Message.Replace(temporary, path)}", error))
        finally
            if File.Exists temporary then
                File.Delete temporary

    /// Starts a write and abandons it, which tries the folder, its permissions and the room on its disk.
    let probe (path: string) : unit =
        if Directory.Exists path then
            Problem.fail $"Cannot write {path}: it is a folder."

        try
            write path (fun stream ->
                stream.Write(Array.zeroCreate 65536, 0, 65536)
                stream.Flush()
                raise (OperationCanceledException()))
        with :? OperationCanceledException ->
            ()
