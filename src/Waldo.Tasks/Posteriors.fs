/// Exact posterior means and covariances of the tasks that have them.
module internal Waldo.Tasks.Posteriors

open System
open MathNet.Numerics.Integration
open Waldo

let private matrix (size: int) (entry: int -> int -> float) : float[][] =
    Array.init size (fun row -> Array.init size (entry row))

/// For x ~ N(θ, noise I) and θ ~ N(0, prior I), where both numbers are variances.
let gaussian (prior: float) (noise: float) (x: float[]) : float[] * float[][] =
    let gain = prior / (prior + noise)
    Array.map ((*) gain) x, matrix x.Length (fun i j -> if i = j then gain * noise else 0.0)

/// For noise whose variance is `wide` or `narrow` with equal probability. The posterior is a mixture of the two
/// Gaussian posteriors, weighted by their evidence; its covariance follows from the law of total variance.
let mixture (prior: float) (wide: float) (narrow: float) (x: float[]) : float[] * float[][] =
    let logEvidence noise =
        -0.5 * (float x.Length * log (prior + noise) + Numeric.dot x x / (prior + noise))

    let share = Numeric.logistic (logEvidence wide - logEvidence narrow)

    let blend (value: float -> float) =
        share * value wide + (1.0 - share) * value narrow

    let gain noise = prior / (prior + noise)
    let within = blend (fun noise -> gain noise * noise)
    let between = share * (1.0 - share) * (gain wide - gain narrow) ** 2.0

    Array.map ((*) (blend gain)) x, matrix x.Length (fun i j -> between * x[i] * x[j] + (if i = j then within else 0.0))

let private rule = GaussLegendreRule(0.0, 1.0, 64)

/// The mean and variance of the density ∝ t^power exp(-rate t) on [low, high], with low > 0. Ratios of incomplete
/// gamma functions underflow for data far in the tails, so this integrates over the part that holds the mass.
let private truncatedGamma (power: float) (rate: float) (low: float) (high: float) : float * float =
    let mode = if rate > 0.0 then Numeric.clamp low high (power / rate) else high

    let logDensity t =
        power * log (t / mode) - rate * (t - mode)

    let rec reach (span: float) =
        if logDensity (mode + span / 2.0) < -40.0 then
            reach (span / 2.0)
        else
            mode + span

    let first, last = reach (low - mode), reach (high - mode)
    let points = rule.Abscissas |> Array.map (fun u -> first + u * (last - first))
    let masses = (points, rule.Weights) ||> Array.map2 (fun t weight -> weight * exp (logDensity t))

    let expect (value: float -> float) =
        Numeric.dot masses (Array.map value points) / Array.sum masses

    let mean = expect id
    mean, expect (fun t -> (t - mean) * (t - mean))

/// For draws from Pareto(scale 1, shape θ) and θ ~ U(low, high).
let pareto (low: float) (high: float) (draws: float[]) : float[] * float[][] =
    if Array.min draws < 1.0 then
        Problem.fail $"A Pareto draw is at least 1, but the data set holds {Problem.number (Array.min draws)}."

    let mean, variance = truncatedGamma (float draws.Length) (Array.sumBy log draws) low high
    [| mean |], [| [| variance |] |]

/// For a count from Poisson(θ + background) and θ ~ U(0, high).
let counting (background: float) (high: float) (count: float[]) : float[] * float[][] =
    if count[0] < 0.0 || not (Double.IsInteger count[0]) then
        Problem.fail $"A count is a whole number from 0 up, but the data set holds {Problem.number count[0]}."

    let mean, variance = truncatedGamma count[0] 1.0 background (background + high)
    [| mean - background |], [| [| variance |] |]
