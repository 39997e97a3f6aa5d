namespace Waldo

open System
open System.Globalization

/// What every package throws at input that it cannot use. The message is one line that names the cause and, where
/// there is one, the fix.
[<Sealed>]
type AnyWaldoException(message: string, cause: exn | null) =
    inherit Exception(message, cause)

    /// An error with no underlying exception.
    new(message: string) = AnyWaldoException(message, null)

/// A reason to doubt a result, carried on that result.
[<Sealed>]
type Warning internal (code: string, message: string, shortfall: float) =
    internal new(code: string, message: string) = Warning(code, message, 0.0)

    /// A short, stable name for the kind of doubt, such as "thin-calibration". Programs should match on this.
    member _.Code: string = code

    /// What was found and what to do about it, in one line.
    member _.Message: string = message

    /// How far coverage may fall short, if the message says so, and otherwise 0.
    member internal _.Shortfall: float = shortfall

    /// The message.
    override _.ToString() : string = message

/// Raising and wording of errors.
module internal Problem =
    let fail (message: string) : 'a = raise (AnyWaldoException message)

    /// One warning of each kind: the first of those with the greatest shortfall.
    let gravest (warnings: Warning list) : Warning list =
        warnings |> List.groupBy _.Code |> List.map (snd >> List.maxBy _.Shortfall)

    /// For a saved model whose pieces do not fit together.
    let damaged (what: string) : 'a = fail $"The model is damaged: {what}."

    /// A number for a message: four significant digits, in any culture.
    let number (value: float) : string =
        value.ToString("G4", CultureInfo.InvariantCulture).Replace("E+", "e").Replace("E-", "e-")

    /// A count with thousands separators.
    let count (value: int) : string =
        value.ToString("N0", CultureInfo.InvariantCulture)

    /// A level as a percentage, with enough digits to keep 99.7% and 99.73% apart.
    let percent (level: float) : string =
        (100.0 * level).ToString("0.#######", CultureInfo.InvariantCulture) + "%"

    /// An estimated proportion as a percentage with one decimal.
    let share (value: float) : string =
        (100.0 * value).ToString("0.0", CultureInfo.InvariantCulture) + "%"

    let checkLevel (level: float) : unit =
        if not (level > 0.0 && level < 1.0) then
            fail $"The level must lie strictly between 0 and 1, such as 0.95, but it is {number level}."

    let checkPositive (what: string) (value: int) : unit =
        if value < 1 then
            fail $"{what} must be at least 1, but it is {value}."

    /// Refuses blank and repeated names. `N` and `n` are two names.
    let checkNames (what: string) (names: string[]) : unit =
        if Array.isEmpty names then
            fail $"At least one {what} is needed."

        if Array.exists String.IsNullOrWhiteSpace names then
            fail $"Every {what} needs a name."

        for name, uses in Array.countBy id names do
            if uses > 1 then
                fail $"The {what} '{name}' is named twice."

    /// The name of a part that is the user's own function.
    let userName (name: string) : string =
        checkNames "function of your own" [| name |]
        "user:" + name

    /// The position of each wanted name. An exact match wins; letter case is ignored where it tells no names apart.
    let findNames (wanted: string[]) (available: string[]) : int option[] =
        let byKey (names: string[]) =
            Linq.Enumerable.ToLookup(
                seq { 0 .. names.Length - 1 },
                (fun i -> names[i]),
                StringComparer.OrdinalIgnoreCase
            )

        let asked, found = byKey wanted, byKey available

        [| for name in wanted ->
               match found[name] |> Seq.tryFind (fun i -> available[i] = name) with
               | None when Seq.length asked[name] = 1 -> Seq.tryExactlyOne found[name]
               | exact -> exact |]

    /// The position of a name: that of the exact one, or else of the only one that differs in letter case.
    let tryFindName (name: string) (names: string[]) : int option = (findNames [| name |] names)[0]

    /// What to do about any doubt of the learned critical values.
    let remedy: string =
        "With the simulator at hand, Model.guaranteed (--exact) needs no learned critical values."

    /// Each warning on a line of its own, to follow a result.
    let warningLines (warnings: Warning list) : string =
        String.concat "" [ for warning in warnings -> $"\nwarning: {warning}" ]

    let list (names: string seq) : string = String.Join(", ", names)
