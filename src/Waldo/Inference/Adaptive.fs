namespace Waldo

/// Where further simulations would help most.
module internal Adaptive =
    /// Draws from the space in proportion to the variance of the critical values there.
    let next (seed: Seed) (count: int) (model: Model) : float[][] =
        Problem.checkPositive "The number of parameter vectors" count
        let family, space = model.Learned, model.Space
        let poolSeed, choiceSeed = Seed.split 0 seed, Seed.split 1 seed

        let pool = Prior.sample poolSeed (max 2000 (4 * count)) (Placement.spread space (Prior.ofSpace space))

        let size = int (round (sqrt (float model.FewestDraws * float model.MostDraws)))

        let variances =
            Cores.chunks 256 pool.Length (fun start length ->
                Array.sub pool start length
                |> Array.map (Domain.point family.Sizes size)
                |> family.Source.At
                |> Array.map (fun own -> 1.0 / own.EffectiveRows))

        if not (Numeric.allFinite variances) then
            Problem.fail
                $"The calibrator {model.Calibrator} does not estimate its own uncertainty, so it cannot say where to simulate. Use the standard one."

        // A thin region counts as at least as uncertain as anywhere: fits can agree where none of them has rows.
        let top = Numeric.quantile 0.99 (Numeric.sorted variances)

        let thin = Support.isThin model.Fit.Support

        let isThin (theta: float[]) =
            thin |> Option.exists (fun own -> own (Space.toUnit space theta))

        let random = Seed.random choiceSeed

        // Weighted sampling without replacement: the smallest exponential variates, each divided by its weight.
        Array.map2
            (fun theta variance ->
                -log(random.NextDouble()) / (if isThin theta then 3.0 * top else min top variance) ** 1.5, theta)
            pool
            variances
        |> Array.sortBy fst
        |> Array.take count
        |> Array.map snd
