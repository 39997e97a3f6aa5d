namespace Waldo

/// A node of the saved form: a kind, and named fields of plain data. Only `Storage` looks inside one.
[<NoEquality; NoComparison>]
type internal Part = { Kind: string; Contents: (string * Datum) list }

and [<NoEquality; NoComparison>] internal Datum =
    | Texts of string[]
    | Numbers of float[]
    | Singles of float32[]
    | Bytes of byte[]
    | Parts of Part[]
