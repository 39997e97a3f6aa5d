namespace Waldo

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Datum =
    let text (value: string) : Datum = Texts [| value |]
    let number (value: float) : Datum = Numbers [| value |]
    let whole (value: int) : Datum = Numbers [| float value |]

    let wholes (values: int seq) : Datum =
        Numbers(values |> Seq.map float |> Array.ofSeq)

    let flag (value: bool) : Datum = whole (if value then 1 else 0)
    let part (value: Part) : Datum = Parts [| value |]
    let optional (value: Part option) : Datum = Parts(Option.toArray value)

    /// Rows of any lengths.
    let rows (values: float[][]) : Datum =
        part
            { Kind = "rows"
              Contents = [ "lengths", wholes (Array.map Array.length values); "values", Numbers(Array.concat values) ] }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Part =
    let create (kind: string) (fields: (string * Datum) list) : Part = { Kind = kind; Contents = fields }

    let add (fields: (string * Datum) list) (part: Part) : Part =
        { part with Contents = part.Contents @ fields }

    /// Whether a field is there. One that a later format added is absent from earlier files.
    let has (name: string) (part: Part) : bool =
        part.Contents |> List.exists (fst >> (=) name)

    let private find (name: string) (read: Datum -> 'a option) (part: Part) : 'a =
        match part.Contents |> List.tryPick (fun (key, field) -> if key = name then read field else None) with
        | Some value -> value
        | None -> Problem.damaged $"its part '{part.Kind}' lacks a usable '{name}'"

    let texts (name: string) (part: Part) : string[] =
        part
        |> find name (function
            | Texts values -> Some values
            | _ -> None)

    let text (name: string) (part: Part) : string =
        part
        |> find name (function
            | Texts [| value |] -> Some value
            | _ -> None)

    let numbers (name: string) (part: Part) : float[] =
        part
        |> find name (function
            | Numbers values -> Some values
            | _ -> None)

    let number (name: string) (part: Part) : float =
        part
        |> find name (function
            | Numbers [| value |] -> Some value
            | _ -> None)

    let whole (name: string) (part: Part) : int = int (number name part)
    let wholes (name: string) (part: Part) : int[] = Array.map int (numbers name part)
    let flag (name: string) (part: Part) : bool = whole name part <> 0

    let singles (name: string) (part: Part) : float32[] =
        part
        |> find name (function
            | Singles values -> Some values
            | _ -> None)

    let bytes (name: string) (part: Part) : byte[] =
        part
        |> find name (function
            | Bytes values -> Some values
            | _ -> None)

    let parts (name: string) (part: Part) : Part[] =
        part
        |> find name (function
            | Parts values -> Some values
            | _ -> None)

    let part (name: string) (parent: Part) : Part =
        parent
        |> find name (function
            | Parts [| value |] -> Some value
            | _ -> None)

    let optional (name: string) (parent: Part) : Part option = Array.tryHead (parts name parent)

    /// Changes each part in a field, if the field is there.
    let within (name: string) (change: Part -> Part) (parent: Part) : Part =
        { parent with
            Contents =
                parent.Contents
                |> List.map (fun (key, field) ->
                    key, (if key = name then Parts(Array.map change (parts name parent)) else field)) }

    let rows (name: string) (parent: Part) : float[][] =
        let packed = part name parent
        let lengths, values = wholes "lengths" packed, numbers "values" packed

        if Array.exists (fun length -> length < 0) lengths || Array.sumBy int64 lengths <> values.LongLength then
            Problem.damaged $"the rows of '{name}' do not add up"

        let starts = Array.scan (+) 0 lengths
        lengths |> Array.mapi (fun row length -> Array.sub values starts[row] length)

    /// A whole number that sizes an allocation, and so must not be taken on trust.
    let bounded (name: string) (limit: int) (part: Part) : int =
        let value = whole name part

        if value < 0 || value > limit then
            Problem.damaged $"'{name}' is {value}"
        else
            value
