namespace Waldo

open System
open System.Globalization
open System.Text.RegularExpressions

/// Arithmetic on parameters, read from text. A formula is data: evaluating it runs nothing but these operations.
module internal Formula =
    type private Term = float[] -> float

    /// Bounds the depth of the parser's recursion.
    [<Literal>]
    let private MostTokens = 500

    let private token: Regex =
        Regex(@"\G\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[\p{L}_][\p{L}\p{N}_.]*|`[^`]+`|\*\*|\S)")

    let private unary: Map<string, float -> float> =
        Map
            [ ("sqrt", sqrt)
              ("exp", exp)
              ("log", log)
              ("log10", log10)
              ("abs", abs)
              ("sin", sin)
              ("cos", cos)
              ("tan", tan)
              ("asin", asin)
              ("acos", acos)
              ("atan", atan) ]

    let private binary: Map<string, float -> float -> float> =
        Map [ ("min", min); ("max", max); ("atan2", atan2) ]

    let private operators: Map<string, float -> float -> float> =
        Map [ ("+", (+)); ("-", (-)); ("*", (*)); ("/", (/)) ]

    /// Text in quotes, cut short if it would swamp a message.
    let private brief (text: string) : string =
        if text.Length > 80 then $"'{text[..76]}...'" else $"'{text}'"

    /// The function of a parameter vector that a formula describes.
    let parse (space: Space) (text: string) : float[] -> float =
        let refuse (reason: string) =
            Problem.fail $"The formula {brief text} {reason}."

        let expect (symbol: string) (tokens: string list) =
            match tokens with
            | next :: rest when next = symbol -> rest
            | next :: _ -> refuse $"has {brief next} where '{symbol}' is needed"
            | [] -> refuse $"ends where '{symbol}' is needed"

        let rec chain
            (symbols: string list)
            (operand: string list -> Term * string list)
            (left: Term, tokens: string list)
            =
            match tokens with
            | symbol :: rest when List.contains symbol symbols ->
                let (right, after), apply = operand rest, operators[symbol]
                chain symbols operand ((fun theta -> apply (left theta) (right theta)), after)
            | _ -> left, tokens

        let rec sum (tokens: string list) : Term * string list =
            chain [ "+"; "-" ] product (product tokens)

        and product (tokens: string list) : Term * string list = chain [ "*"; "/" ] power (power tokens)

        and power (tokens: string list) : Term * string list =
            match tokens with
            | "+" :: rest -> power rest
            | "-" :: rest -> let inner, after = power rest in inner >> (~-), after
            | _ ->
                match atom tokens with
                | inner, ("^" | "**") :: rest ->
                    let exponent, after = power rest
                    (fun theta -> inner theta ** exponent theta), after
                | plain -> plain

        and atom (tokens: string list) : Term * string list =
            match tokens with
            | [] -> refuse "ends too soon"
            | "(" :: rest -> let inner, after = sum rest in inner, expect ")" after
            | name :: "(" :: rest when unary.ContainsKey name ->
                let inner, after = sum rest in inner >> unary[name], expect ")" after
            | name :: "(" :: rest when binary.ContainsKey name ->
                let first, middle = sum rest
                let (second, after), apply = sum (expect "," middle), binary[name]
                (fun theta -> apply (first theta) (second theta)), expect ")" after
            | name :: "(" :: _ ->
                refuse $"calls {brief name}, but the functions are {Problem.list (Seq.append unary.Keys binary.Keys)}"
            | word :: rest when Char.IsAsciiDigit word[0] || (word[0] = '.' && word.Length > 1) ->
                let value = Double.Parse(word, CultureInfo.InvariantCulture)
                (fun _ -> value), rest
            | word :: rest ->
                match Problem.tryFindName (word.Trim '`') (Space.names space) with
                | Some place -> (fun theta -> theta[place]), rest
                | None when word = "pi" -> (fun _ -> Math.PI), rest
                | None -> refuse $"has {brief word}, but the parameters are {Problem.list space.Names}"

        match [ for found in token.Matches(text.Replace('−', '-')) -> found.Groups[1].Value ] with
        | tokens when tokens.Length > MostTokens ->
            refuse $"is too long: it may have {MostTokens} names, numbers and operators"
        | tokens ->
            match sum tokens with
            | term, [] -> term
            | _, next :: _ -> refuse $"has {brief next} where an operator is needed"
