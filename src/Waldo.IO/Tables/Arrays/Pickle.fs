namespace Waldo.IO

open System.Collections
open System.Text
open System.Text.RegularExpressions
open Razorvine.Pickle

/// Reads the text, lists and dictionaries in a Python pickle of protocol 0, in which pandas keeps the names of columns.
module internal Pickle =
    /// Stands for every class and function that a pickle names, and for whatever calling one would give.
    let private inert: Lazy<IObjectConstructor> =
        lazy
            (let standIn =
                { new IObjectConstructor with
                    member this.construct(_) = this }

             Unpickler.registerConstructor ("waldo", "inert", standIn)
             standIn)

    /// The instructions of protocol 0 that take a line, those that name a class in two, and the one that sets an
    /// object's state. The library has no stand-in for any class, but only for one that it is given by name.
    let private instruction: Regex = Regex @"[FILSVgp].*\n|c.*\n.*\n|b"

    let read (bytes: byte[]) : obj | null =
        let withoutCall (found: Match) =
            match found.Value[0] with
            | 'c' -> "cwaldo\ninert\n"
            | 'b' -> "0"
            | _ -> found.Value

        inert.Force() |> ignore
        use unpickler = new Unpickler()
        unpickler.loads (Encoding.Latin1.GetBytes(instruction.Replace(Encoding.Latin1.GetString bytes, withoutCall)))

    /// The items of a list or a tuple.
    let items (value: obj | null) : (obj | null)[] =
        match value with
        | :? IList as all -> Array.init all.Count (fun index -> all[index])
        | _ -> [||]

    /// Text, or a number as text.
    let tryText (value: obj | null) : string option =
        match value with
        | :? string
        | :? int
        | :? int64
        | :? float -> Some(string value)
        | _ -> None

    /// A list's texts, if it has nothing else.
    let tryTexts (value: obj | null) : string[] option =
        match Array.choose tryText (items value) with
        | texts when texts.Length > 0 && texts.Length = (items value).Length -> Some texts
        | _ -> None

    /// A dictionary's value for a key.
    let find (key: string) (dictionary: obj | null) : obj | null =
        match dictionary with
        | :? IDictionary as entries -> entries[key]
        | _ -> null
