namespace Waldo.IO

open System
open System.Text
open System.Text.RegularExpressions

/// The contents of an attribute, or of a small array that describes another.
[<RequireQualifiedAccess>]
type internal Metadata =
    | Numbers of float[]
    /// Each text's bytes, up to the first that is zero.
    | Texts of byte[][]
    /// Each list of references.
    | Addresses of int64[][]
    | Other

/// An array's or a group's attributes, by name. Each is decoded only when it is asked for.
type internal Attributes = string -> Metadata option

module internal Metadata =
    let beforeZero (bytes: byte[]) : byte[] = Array.takeWhile ((<>) 0uy) bytes

    let decodeText (bytes: byte[]) : string =
        Encoding.UTF8.GetString(beforeZero bytes)

    /// Empty unless it is text.
    let texts (metadata: Metadata) : string[] =
        match metadata with
        | Metadata.Texts all -> Array.map decodeText all
        | _ -> [||]

/// What attributes say about an array's numbers.
module internal Attributes =
    let text (name: string) (attributes: Attributes) : string option =
        attributes name |> Option.bind (Metadata.texts >> Array.tryExactlyOne)

    let number (name: string) (attributes: Attributes) : float option =
        match attributes name with
        | Some(Metadata.Numbers [| value |]) -> Some value
        | _ -> None

    /// What netCDF writes where nothing was stored. Its conventions give bytes no such value.
    let private defaultFill (number: NumberType) : float[] =
        match number.Kind, number.Size with
        | _, 1 -> [||]
        | 'i', 8 -> [| float (Int64.MinValue + 2L) |]
        | 'i', size -> [| 1.0 - 2.0 ** float (8 * size - 1) |]
        | 'u', size -> [| 2.0 ** float (8 * size) - 1.0 |]
        | _ -> [| 9.969209968386869e36 |]

    /// The attributes that change what numbers mean, and how many numbers each has, where that is fixed.
    let private packing: (string * int option) list =
        [ "_FillValue", Some 1
          "missing_value", None
          "valid_min", Some 1
          "valid_max", Some 1
          "valid_range", Some 2
          "scale_factor", Some 1
          "add_offset", Some 1 ]

    /// The CF conventions store times as counts of "days since" some date, and xarray notes the type of its durations.
    let private holdsTimes (attributes: Attributes) : bool =
        text "units" attributes
        |> Option.exists (fun units -> Regex.IsMatch(units, @"^\s*\w+\s+since\s+[-+]?\d", RegexOptions.IgnoreCase))
        || text "dtype" attributes |> Option.exists _.StartsWith("timedelta64", StringComparison.Ordinal)

    /// Applies the netCDF User's Guide, appendix A: stored numbers that mark a gap or lie outside the valid range
    /// are missing, and the others are scaled.
    let private unpack (isNetCdf: bool) (attributes: Attributes) (part: Member) : Member =
        let stored = part.Type

        let isUnsigned =
            stored.Kind = 'i'
            && text "_Unsigned" attributes |> Option.exists (fun flag -> Names.same flag "true")

        // An attribute may have a wider type than the numbers that it is compared with.
        let asStored (value: float) =
            match stored.Kind, stored.Size with
            | 'f', 4 -> float (float32 value)
            | 'f', 2 -> float (Half.op_Explicit value: Half)
            | _ when isUnsigned && value < 0.0 -> value + 2.0 ** float (8 * stored.Size)
            | _ -> value

        let find (name: string) =
            match attributes name with
            | Some(Metadata.Numbers values) -> Some values
            | _ -> None

        // A bound that no stored integer could be is meant for the scaled values, against the conventions.
        let isStorable (name: string) (value: float) =
            not (name.StartsWith("valid", StringComparison.Ordinal) && "iu".Contains stored.Kind)
            || Double.IsInteger value

        let isWrong (name: string, count: int option) =
            (attributes name).IsSome
            && not (
                find name
                |> Option.exists (fun values ->
                    Option.forall ((=) values.Length) count && Array.forall (isStorable name) values)
            )

        let bound (name: string) (side: int) (otherwise: float) =
            find "valid_range"
            |> Option.map (Array.item side)
            |> Option.orElse (number name attributes)
            |> Option.fold (fun _ value -> asStored value) otherwise

        match List.tryFind isWrong packing with
        | _ when part.Field.Unusable.IsSome -> part
        | _ when holdsTimes attributes -> StoredArray.refused "holds times" part.Field.Name
        | Some(name, _) -> StoredArray.undecodable $"has an attribute {name} that is not as netCDF defines it" part
        | None when not (isNetCdf || isUnsigned || packing |> List.exists (fst >> find >> Option.isSome)) -> part
        | None ->
            let gaps =
                find "_FillValue"
                |> Option.defaultValue (if isNetCdf && not isUnsigned then defaultFill stored else [||])
                |> Array.append (defaultArg (find "missing_value") [||])
                |> Array.map asStored

            let lowest, highest = bound "valid_min" 0 -infinity, bound "valid_max" 1 infinity
            let scale = defaultArg (number "scale_factor" attributes) 1.0

            // Adding -0 changes no number, not even the sign of a zero.
            let offset = defaultArg (number "add_offset" attributes) -0.0

            let meaning (value: float) =
                if value < lowest || value > highest || Array.IndexOf(gaps, value) >= 0 then
                    nan
                else
                    value * scale + offset

            { part with
                Type = (if isUnsigned then { stored with Kind = 'u' } else stored)
                Meaning = Some meaning
                // Elsewhere the same names may mean something else: a cosmologist's scale factor, for one.
                Doubt =
                    if isNetCdf || (scale = 1.0 && offset = 0.0) then
                        None
                    else
                        Some
                            "is scaled by its scale_factor and add_offset as in netCDF, though this is not a netCDF file. Remove those attributes if they mean something else" }

    /// Names the places on an array's last axis by the first of some lists that fits it.
    let label (lists: string[] list) (part: Member) : Member =
        let fits (names: string[]) =
            Array.tryLast part.Field.Shape = Some names.Length
            && not (Array.exists String.IsNullOrWhiteSpace names)

        List.tryFind fits lists
        |> Option.fold (fun part names -> { part with Member.Field.Labels = names }) part

    /// Applies all that an array's attributes say of its numbers and its columns.
    let apply (isNetCdf: bool) (attributes: Attributes) (part: Member) : Member =
        unpack isNetCdf attributes part
        |> label (List.choose attributes [ "columns"; "column_names"; "colnames"; "names" ] |> List.map Metadata.texts)
