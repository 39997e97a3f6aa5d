namespace Waldo

open System

/// One end of a piece of a set along a path.
type internal PathEnd =
    {
        /// The last accepted place, and the first rejected one. They are the same at an end of the path.
        Inside: float
        Outside: float
        /// The Monte Carlo error of the place.
        Error: float
        /// The nodes after which the p-value falls through the level, and through those two errors above and below it.
        Cells: (int * Threshold) list
    }

/// Reading the pieces of a set from tests along a path. Toys with one seed can drift apart between near values, as
/// those of a chaotic or a branching process do, and then each test has noise of its own. So nothing is read from
/// neighbours alone.
module internal PathEnds =
    /// A gap is noise unless some p-value in it lies so many errors below the level. Filling one only adds coverage.
    [<Literal>]
    let private ClearGap = -4.0

    /// The end at an accepted node. The way from two errors above the level to two below it is four errors long.
    let private endAt (nodes: (float * Verdict)[]) (node: int) (other: int) (direction: int) : PathEnd =
        let place (i: int) = fst nodes[i]
        let score (i: int) = (snd nodes[i]).Score
        let last = if direction > 0 then nodes.Length - 1 else 0

        // The place and the score at which a threshold is first passed, from one node towards another.
        let passing (from: int) (towards: int) (step: int) (threshold: Threshold) =
            let wanted = Threshold.score threshold

            match [ from..step..towards ] |> List.tryFind (fun i -> (score i - wanted) * wanted >= 0.0) with
            | None -> place towards, Numeric.clamp -2.0 2.0 (score towards), []
            | Some i ->
                let before = i - step
                let share = (score before - wanted) / (score before - score i)
                let along = if Double.IsFinite(score before - score i) then share else 0.5
                place before + along * (place i - place before), wanted, [ (min i before, threshold) ]

        if node = last then
            { Inside = place node; Outside = place node; Error = 0.0; Cells = [] }
        else
            let inner, high, innerCell = passing node other -direction Threshold.Above
            let outer, low, outerCell = passing (node + direction) last direction Threshold.Below

            { Inside = place node
              Outside = place (node + direction)
              Error = abs (outer - inner) / max 1.0 (high - low)
              Cells = (min node (node + direction), Threshold.Level) :: innerCell @ outerCell }

    /// The lower and upper end of each piece.
    let pieces (nodes: (float * Verdict)[]) : (PathEnd * PathEnd) list =
        let extend (node: int) (runs: (int * int) list) =
            match runs with
            | (first, last) :: later when
                nodes[node..first] |> Array.forall (fun (_, verdict) -> verdict.Score > ClearGap)
                ->
                (node, last) :: later
            | _ -> (node, node) :: runs

        List.foldBack extend ([ 0 .. nodes.Length - 1 ] |> List.filter (fun node -> (snd nodes[node]).Accepts)) []
        |> List.map (fun (first, last) -> endAt nodes first last -1, endAt nodes last first 1)
