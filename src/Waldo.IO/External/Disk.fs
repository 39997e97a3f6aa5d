namespace Waldo.IO

open System
open System.IO
open Waldo

module internal Disk =
    /// Runs an operation on a path, and turns the file system's refusal into one line.
    let attempt (path: string) (operation: unit -> 'a) : 'a =
        try
            operation ()
        with
        | :? IOException
        | :? UnauthorizedAccessException as error ->
            raise (AnyWaldoException($"Cannot use {path}: {error.Message}", error))
