namespace Waldo

/// Looking for a signal at every value of the searched axes.
module internal Searching =
    /// The cells along one searched axis, and about the most places for several.
    [<Literal>]
    let private Cells = 64

    [<Literal>]
    let private MostPlaces = 400.0

    /// The places of the searched axes among the conditions.
    let among (space: Space) : int[] =
        Array.init space.Conditions.Length id |> Array.filter (fun i -> space.Conditions[i].IsSearched)

    /// The values of the searched axes that are tried.
    let places (space: Space) : float[][] =
        let axes = Numeric.pick (among space) space.Conditions
        let cells = max 2 (min Cells (int (MostPlaces ** (1.0 / float axes.Length)) - 1))

        axes
        |> Array.map (fun axis -> axis.Coordinate.Nodes(0.0, 1.0, cells) |> Array.map axis.Nearest)
        |> Numeric.mesh

    /// A row or a point with other values of the searched axes. Its conditions end `after` numbers from its end.
    let moveTo (space: Space) (after: int) (place: float[]) (row: float[]) : float[] =
        Target.replace (among space |> Array.map ((+) (row.Length - after - space.Conditions.Length))) place row

    /// For a complete row: the signal's estimate at each place, in its own deviations above no signal.
    let excesses (space: Space) (signal: Axis) (twoSided: Evaluator) : float[] -> float[] =
        let all, residual = places space, Option.get twoSided.Residual

        fun row ->
            all
            |> Array.map (fun place -> moveTo space 0 place row)
            |> twoSided.Summarise
            |> Array.map (fun summary -> (residual summary [| signal.NoSignal |])[0])

    /// The largest of those. Its distribution without a signal accounts for having looked everywhere.
    let highest (space: Space) (signal: Axis) (twoSided: Evaluator) : Evaluator =
        Evaluator.create
            (Array.map (excesses space signal twoSided >> Array.max >> Array.singleton))
            (fun summaries _ -> Numeric.column 0 summaries)
