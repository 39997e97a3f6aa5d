namespace Waldo.IO

open System
open System.IO
open Waldo

/// The cause of the error that ends a query whose round has not been simulated yet.
[<Sealed>]
type internal RoundAwaitedException(file: string) =
    inherit Exception($"{file} does not exist yet.")

    /// The table that the user is to write.
    member _.File: string = file

/// Rounds that the user simulates: Waldo writes a table of points, and reads a table of simulated rows.
module internal RoundFiles =
    /// The names of the columns that number the rows and hold the seeds, which give way to the user's own names.
    let private keyNames (parameters: string[]) (layout: Layout) : string[] =
        let rec free (name: string) =
            if Seq.append parameters layout.Names |> Seq.exists (Names.same name) then
                free ("waldo_" + name)
            else
                name

        [| free "row"; free "seed" |]

    let private writePoints (path: string) (names: string[]) (thetas: float[][]) (seeds: Seed[]) : unit =
        Table.write
            path
            [ [| Column.integers names[0] (seq { 1L .. int64 thetas.Length })
                 Column.integers names[1] (Seq.map Protocol.seedNumber seeds)
                 for i in 2 .. names.Length - 1 do
                     Column.numbers names[i] (Numeric.column (i - 2) thetas) |] ]

    /// Allows for a table that was saved in single precision or with 7 digits.
    let private agrees (expected: float) (found: float) : bool =
        abs (found - expected) <= 1e-6 * abs expected

    /// The data of each point, from rows in any order that repeat its number, its seed and its parameters.
    let private matchRows (points: string) (thetas: float[][]) (seeds: Seed[]) (table: Simulations) : float[][] =
        let data = Array.create<float[] option> thetas.Length None
        let names = Array.ofList table.ParameterNames

        for line, keys in Array.indexed table.Thetas do
            let refuse (reason: string) =
                Problem.fail $"{table.Source}, row {line + 1}: {reason}"

            if not (Double.IsInteger keys[0] && keys[0] >= 1.0 && keys[0] <= float thetas.Length) then
                refuse $"'{names[0]}' is {keys[0]}, but the points of {points} are numbered from 1 to {thetas.Length}."

            let row = int keys[0] - 1

            for i in 1 .. keys.Length - 1 do
                let expected = if i = 1 then float (Protocol.seedNumber seeds[row]) else thetas[row][i - 2]

                if not (agrees expected keys[i]) then
                    refuse
                        $"'{names[i]}' is {keys[i]}, but point {row + 1} of {points} has {expected}. Simulate at those points, and keep at least 7 digits."

            if data[row].IsSome then
                refuse $"point {row + 1} is there twice."

            data[row] <- Some table.Rows[line]

        match Array.tryFindIndex Option.isNone data with
        | Some first ->
            Problem.fail
                $"{table.Source} lacks {Problem.count (thetas.Length - table.Count)} of the {Problem.count thetas.Length} points of {points}, first point {first + 1}. Add them, with NaN as the data of any that failed."
        | None -> Array.choose id data

    /// A round that is answered from the files simulated*.* in its folder.
    let round (parent: string) (parameters: string[]) (layout: Layout) : Round =
        fun control thetas seeds ->
            if thetas[0].Length <> parameters.Length then
                Problem.fail
                    $"The simulator's parameters are {Problem.list parameters}, but it was given {thetas[0].Length} values."

            let folder = RoundPoints.makeFolder parent (RoundPoints.hash thetas seeds)
            let points, awaited = Path.Combine(folder, "points.csv"), Path.Combine(folder, "simulated.csv")
            let names = Array.append (keyNames parameters layout) parameters

            let answers =
                Disk.attempt folder (fun () -> Directory.GetFiles(folder, "simulated*"))
                |> Array.filter (fun path ->
                    not (path.EndsWith '~' || path.EndsWith(".partial", StringComparison.Ordinal)))
                |> Array.sort

            if Array.isEmpty answers then
                writePoints points names thetas seeds

                raise (
                    AnyWaldoException(
                        $"Simulations are needed: simulate once at each of the {Problem.count thetas.Length} rows of {points}, from the row's seed. Save that table with the data added, {layout}, as {awaited}. Then run this again.",
                        RoundAwaitedException awaited
                    )
                )

            let options = TableOptions.defaults |> TableOptions.withCancellation control.Token

            (Table.readAs options names layout answers).Simulations
            |> matchRows points thetas seeds
            |> Array.map Ok
