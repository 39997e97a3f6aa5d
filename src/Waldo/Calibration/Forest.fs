namespace Waldo

open System

/// A quantile regression forest (Meinshausen, 2006): the distribution at a point is that of the rows which share
/// its leaves.
module internal Forest =
    [<Literal>]
    let private TreeCount = 50

    /// Grows the trees on half-samples. Splits are chosen among random candidates, to separate the statistic's ranks.
    let private grow (seed: Seed) (control: Control) (positions: float[][]) (ranks: float[]) : Trees =
        let feature, threshold, left, right = ResizeArray(), ResizeArray(), ResizeArray(), ResizeArray()
        let smallest = max 20 (int (0.3 * sqrt (float ranks.Length)))
        let leaves = ref 0

        let rec node (random: Random) (rows: int[]) : int =
            let total = rows |> Array.sumBy (fun row -> ranks[row])

            let candidate (_: int) =
                let axis = random.Next positions[0].Length
                let cut = positions[rows[random.Next rows.Length]][axis]
                let mutable count, sum = 0, 0.0

                for row in rows do
                    if positions[row][axis] <= cut then
                        count <- count + 1
                        sum <- sum + ranks[row]

                if min count (rows.Length - count) < smallest then
                    None
                else
                    Some(sum * sum / float count + pown (total - sum) 2 / float (rows.Length - count), axis, cut)

            match
                List.init (if rows.Length < 2 * smallest then 0 else 6 + 2 * positions[0].Length) candidate
                |> List.choose id
            with
            | [] ->
                leaves.Value <- leaves.Value + 1
                ~~~(leaves.Value - 1)
            | candidates ->
                let _, axis, cut = List.max candidates
                let below, above = rows |> Array.partition (fun row -> positions[row][axis] <= cut)
                let split = feature.Count
                feature.Add axis
                threshold.Add cut
                left.Add 0
                right.Add 0
                left[split] <- node random below
                right[split] <- node random above
                split

        let roots =
            Array.init TreeCount (fun tree ->
                Control.step "Calibrating" (float (tree + 1) / float TreeCount) control
                let own = Seed.split tree seed
                node (Seed.random (Seed.split 0 own)) (fst (Nets.folds (Seed.split 1 own) 2 ranks.Length).[0]))

        { Roots = roots
          Feature = feature.ToArray()
          Threshold = threshold.ToArray()
          Left = left.ToArray()
          Right = right.ToArray()
          LeafValues = Array.zeroCreate leaves.Value }

    let private fit (evidence: Evidence) : (string * Datum) list =
        let positions, ascending =
            Array.map evidence.Setting.ToUnit evidence.Points, Numeric.sorted evidence.Values

        let ranks =
            evidence.Values
            |> Array.map (fun value -> float (Numeric.countBelow ascending value) / float ascending.Length)

        let trees = grow evidence.Seed evidence.Control positions ranks

        [ "trees", Datum.part (Trees.save trees)
          "positions", Datum.rows positions
          "values", Numbers evidence.Values ]

    let private restore (setting: Setting) (part: Part) : float[][] -> Null[] =
        let trees, values = Trees.load (Part.part "trees" part), Part.numbers "values" part
        let members = trees.LeafValues |> Array.map (fun _ -> ResizeArray())

        for position, value in Array.zip (Part.rows "positions" part) values do
            for root in trees.Roots do
                members[Trees.leaf trees position root].Add value

        let leaves, support =
            members |> Array.map (fun own -> Numeric.sorted (own.ToArray())), Numeric.sorted values

        Array.map (fun point ->
            let position = setting.ToUnit point
            Null.ofSamples support (trees.Roots |> Array.map (fun root -> leaves[Trees.leaf trees position root])))

    let calibrator: Calibrator = Calibration.calibrator "forest" fit restore
