namespace Waldo

/// What queries cost in simulations, roughly. It depends on no data, so the number of toys may be chosen by it.
module internal ToyCost =
    /// How many times all the toys of one tested value a set takes, by its dimension. Most values need few.
    let private valuesInSet (dimension: int) : float =
        match dimension with
        | 1 -> 25.0
        | 2 -> 250.0
        | 3 -> 3000.0
        | _ -> max 1.0 (25.0 * float dimension)

    /// The simulations that one toy of a test takes: one at each value of the nuisances, and of every sample size.
    let ofTest (family: Family) : float =
        float family.Rule.Width * float (snd family.Sizes - fst family.Sizes + 1)

    let ofSet (family: Family) : float =
        valuesInSet family.Axes.Length * ofTest family

    /// Says what a query of so many parts is about to cost.
    let announce (toys: Toys) (what: string) (each: float) (count: int) : unit =
        if count > 0 then
            let rounded = 10.0 ** floor (log10 (each * float count) - 1.0)
            let total = int64 (rounded * ceil (each * float count / rounded))

            toys.Control.Report(
                Progress(
                    $"""{what} will take up to about {total.ToString("N0", System.Globalization.CultureInfo.InvariantCulture)} simulations""",
                    0.0,
                    total
                )
            )
