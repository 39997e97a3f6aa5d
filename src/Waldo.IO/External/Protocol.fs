namespace Waldo.IO

open System
open System.Globalization
open Waldo

/// The lines that Waldo and an external simulator exchange. docs/clusters.md specifies them.
module internal Protocol =
    /// 53 bits, so that a language whose only numbers are doubles reads it exactly.
    let seedText (noise: Seed) : string = string (noise.Bits >>> 11)

    let request (noise: Seed) (theta: float[]) : string =
        String.Join(' ', seedText noise :: [ for value in theta -> value.ToString("R", CultureInfo.InvariantCulture) ])

    let private number (word: string) : float =
        match Cell.tryValue '.' word with
        | Some value -> value
        | None ->
            Problem.fail
                $"The simulator answered '{Engine.oneLine word}' where a number belongs. Separate numbers with spaces."

    /// Reads a line that starts with "data" or "fail" and a digit. A breach of the protocol ends the run, because no
    /// row can be trusted after it.
    let parse (noise: Seed) (line: string) : Answer =
        if line.Length >= Child.LongestLine then
            Problem.fail $"The simulator's answer is longer than {Problem.count Child.LongestLine} characters."

        let words = line.Split(Array.empty<char>, StringSplitOptions.RemoveEmptyEntries)

        if words[1] <> seedText noise then
            Problem.fail
                $"The simulator answered for the seed {Engine.oneLine words[1]} when asked for {seedText noise}. It must answer each request once, and repeat its seed exactly."

        match words[0], words[2..] with
        | "data", values -> Simulated(values.Length, [| Array.map number values |])
        | _, [||] -> Failed("error", "the simulator gave no reason")
        | _, reason -> Failed("error", Engine.oneLine (String.Join(' ', reason)))
