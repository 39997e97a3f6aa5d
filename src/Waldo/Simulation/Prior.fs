namespace Waldo

open System

/// A distribution of parameter vectors to simulate from. It shapes the sets' size, never their coverage.
[<NoEquality; NoComparison>]
type Prior =
    internal
        { Dimension: int
          Draw: Random -> float[] }

    /// The number of parameters.
    override this.ToString() : string =
        $"prior over {this.Dimension} parameters"

/// Building priors. Values are drawn in the order of the space's axes, and may lie outside its bounds.
[<RequireQualifiedAccess>]
module Prior =
    /// A prior over `dimension` parameters that draws with the user's function.
    let custom (dimension: int) (draw: Random -> float[]) : Prior =
        Problem.checkPositive "The dimension of a prior" dimension

        let checkedDraw random =
            let theta = draw random

            if theta.Length <> dimension || not (Numeric.allFinite theta) then
                Problem.fail
                    $"The prior must draw {dimension} finite values, but drew [{Problem.list (Seq.map Problem.number theta)}]."

            theta

        { Dimension = dimension; Draw = checkedDraw }

    let private scalar (draw: Random -> float) : Prior =
        { Dimension = 1; Draw = fun random -> [| draw random |] }

    /// One parameter, uniform between two values.
    let uniform (lower: float) (upper: float) : Prior =
        if not (lower < upper && Double.IsFinite(upper - lower)) then
            Problem.fail "A uniform prior needs finite bounds with lower < upper."

        scalar (fun random -> lower + (upper - lower) * random.NextDouble())

    /// One parameter, normal with the given mean and standard deviation (not variance).
    let normal (mean: float) (deviation: float) : Prior =
        if not (deviation > 0.0 && Double.IsFinite(mean + deviation)) then
            Problem.fail "A normal prior needs a finite mean and a positive standard deviation."

        scalar (fun random -> mean + deviation * random.NextNormal())

    /// One parameter whose logarithm is uniform between the logarithms of two positive values.
    let logUniform (lower: float) (upper: float) : Prior =
        if not (0.0 < lower && lower < upper && Double.IsFinite upper) then
            Problem.fail "A log-uniform prior needs finite bounds with 0 < lower < upper."

        scalar (fun random -> lower * (upper / lower) ** random.NextDouble())

    /// Independent priors side by side.
    let product (priors: Prior seq) : Prior =
        let factors = Array.ofSeq priors
        Problem.checkPositive "The number of priors in a product" factors.Length

        { Dimension = factors |> Array.sumBy _.Dimension
          Draw = fun random -> factors |> Array.collect (fun factor -> factor.Draw random) }

    /// Draws until the space's constraints allow the point.
    let internal constrained (space: Space) (draw: Random -> float[]) : Prior =
        let rec attempt (left: int) (random: Random) =
            let theta = draw random

            if Space.allows theta space then
                theta
            elif left > 0 then
                attempt (left - 1) random
            else
                Problem.fail "The constraints allow almost none of the box. Tighten the bounds, or reparametrise."

        { Dimension = space.AxisArray.Length; Draw = attempt 100_000 }

    /// Uniform over a space: log-uniform on log axes, whole numbers on integer axes, and within its constraints.
    let ofSpace (space: Space) : Prior =
        constrained space (fun random -> space.AxisArray |> Array.map (fun axis -> axis.Draw(random.NextDouble())))

    /// For calibration and for checks: as `ofSpace`, but two draws in five lie on or near the faces and corners of the
    /// box, where coverage is hardest to keep and a uniform sample never is.
    let withEdges (space: Space) : Prior =
        let uniform = ofSpace space

        constrained space (fun random ->
            if random.Next 5 < 2 then
                Faces.draw space.AxisArray random
            else
                uniform.Draw random)

    /// The parameters of one row of a run, which depend on the seed and the row alone.
    let internal drawRow (seed: Seed) (prior: Prior) (row: int) : float[] =
        prior.Draw(seed |> Streams.Run.parameters row |> Seed.random)

    /// Draws `rows` parameter vectors: the same ones that Simulator.run uses for this seed.
    let sample (seed: Seed) (rows: int) (prior: Prior) : float[][] =
        Problem.checkPositive "The number of rows" rows
        Cores.initCheap rows (drawRow seed prior)
