namespace Waldo

/// Which calibration rows repeat exactly.
[<NoEquality; NoComparison>]
type internal Ties =
    {
        /// Summaries that many rows share. Their statistic still changes with the point.
        Outcomes: float[][]
        /// Values of the statistic that many different summaries share, such as 0 for a one-sided statistic.
        Plateaus: float[]
        /// For each row, the number of its outcome or plateau, in that order; one past the last if it has none.
        Classes: int[]
        /// Among the remaining rows, the chance that two at nearly the same point are equal.
        Collisions: float
    }

    member this.Count: int = this.Outcomes.Length + this.Plateaus.Length

module internal Ties =
    /// The most outcomes whose probabilities are modelled one by one.
    [<Literal>]
    let private MostOutcomes = 256

    /// The fewest rows from which a continuous remainder can be learned.
    [<Literal>]
    let private FewestRest = 100

    /// How far a row's statistic may move when another stands for it, in the statistic's own deviations.
    [<Literal>]
    let private Close = 0.25

    /// Beside outcomes that repeat, the other rows often lie in narrow lumps, as when one draw escapes censoring. No
    /// smooth fit follows those. So they can be outcomes too, in small groups with like estimates, if the middle row of
    /// each group can stand for it.
    let grouped (given: CalibrationRows) (ties: Ties) : Ties option =
        let count = ties.Outcomes.Length
        let rest = Array.init ties.Classes.Length id |> Array.filter (fun row -> ties.Classes[row] >= count)

        if count = 0 || rest.Length = 0 || 2 * count > MostOutcomes then
            None
        else
            let groups =
                rest
                |> Array.map (fun row -> Array.truncate given.Domain.Axes.Length given.Summaries[row])
                |> Numeric.neighbourOrder
                |> Array.map (Array.get rest)
                |> Array.splitInto (MostOutcomes - count)

            let classes, scale = Array.copy ties.Classes, Ensemble.scaleOf given.Values

            let outcomes =
                groups
                |> Array.map (fun rows -> given.Summaries[rows[rows.Length / 2]])
                |> Array.append ties.Outcomes

            groups |> Array.iteri (fun group -> Array.iter (fun row -> classes[row] <- count + group))
            let tried = Numeric.thin 1000 rest

            let moves =
                given.Domain.Evaluate
                    (Numeric.pick (Numeric.pick tried classes) outcomes)
                    (Numeric.pick tried given.Points)
                |> Array.map2
                    (fun row value -> abs (Ensemble.warped scale value - Ensemble.warped scale given.Values[row]))
                    tried

            if Numeric.quantile 0.9 (Numeric.sorted moves) < Close then
                Some
                    { Outcomes = outcomes
                      Plateaus = [||]
                      Classes = classes
                      Collisions = 0.0 }
            else
                None

    let find (given: CalibrationRows) : Ties =
        let rows = given.Values.Length
        let distinct, labels = Numeric.distinctRows given.Summaries
        let counts, collisions = Array.zeroCreate distinct.Length, Array.zeroCreate distinct.Length
        labels |> Array.iter (fun label -> counts[label] <- counts[label] + 1)

        if distinct.Length < rows then
            for first, second in Array.pairwise (Numeric.neighbourOrder given.Points) do
                if labels[first] = labels[second] then
                    collisions[labels[first]] <- collisions[labels[first]] + 1

        // An outcome matters if it is likely somewhere, that is, if its rows' neighbours often share it.
        let heavy =
            Array.init distinct.Length id
            |> Array.filter (fun label ->
                collisions[label] >= 3 && float collisions[label] >= 0.06 * float counts[label])
            |> Array.sortByDescending (fun label -> collisions[label])
            |> Array.truncate MostOutcomes

        let restRows = rows - Array.sumBy (fun label -> counts[label]) heavy
        let few = distinct.Length <= MostOutcomes && 4 * distinct.Length <= rows

        let chosen =
            if few || (heavy.Length > 0 && restRows < FewestRest) then
                Array.init distinct.Length id
            else
                heavy

        let places = Array.create distinct.Length -1
        chosen |> Array.iteri (fun place label -> places[label] <- place)
        let rest = Array.init rows id |> Array.filter (fun row -> places[labels[row]] < 0)

        let plateaus =
            rest
            |> Array.countBy (fun row -> given.Values[row])
            |> Array.filter (fun (_, count) -> count >= max 20 (rows / 500))
            |> Array.sortByDescending snd
            |> Array.truncate MostOutcomes

        let fixedValues =
            if plateaus.Length > 0 && rest.Length - Array.sumBy snd plateaus < FewestRest then
                rest |> Array.map (fun row -> given.Values[row]) |> Array.distinct
            else
                Array.map fst plateaus

        let classOf (row: int) =
            match places[labels[row]], System.Array.IndexOf(fixedValues, given.Values[row]) with
            | -1, -1 -> chosen.Length + fixedValues.Length
            | -1, plateau -> chosen.Length + plateau
            | outcome, _ -> outcome

        { Outcomes = Numeric.pick chosen distinct
          Plateaus = fixedValues
          Classes = Array.init rows classOf
          Collisions =
            float (Array.sum collisions - Array.sumBy (fun label -> collisions[label]) chosen)
            / float (max 1 rest.Length) }
