namespace Waldo

open Waldo.Neural

/// The logarithm of the expected number of events, as a network of the parameters in some units.
[<NoEquality; NoComparison>]
type internal RateFit = { Units: Units; Typical: float; Weights: float32[] }

/// The Poisson term of a list of events.
module internal EventRate =
    let private network (typical: float) (units: Units) : Blueprint * Node =
        let blueprint = Blueprint()
        blueprint, Node.mlp blueprint [ 32; 32 ] [| log typical |] (Node.input 0 units.Shift.Length)

    let train (job: TrainingJob) (counts: float[]) : RateFit * TrainingCurve =
        let typical, units = 1e-3 + Array.average counts, Units.fit job.Targets
        let blueprint, logRate = network typical units
        let count, logCount = Node.row 0 (Node.input 1 2), Node.row 1 (Node.input 1 2)
        // Half the deviance, which unlike the likelihood itself is small enough for single precision.
        let loss = Node.exp logRate .- count .- count .* (logRate .- logCount)

        let weights, curve =
            TrainingJob.train
                ("number of events", 1, 5000)
                ignore
                (Streams.FinalNetwork.rate job.Seed)
                { job with Tuning = { Estimators.untuned with Rate = Some 0.01 } }
                (blueprint, loss)
                [| Array.map (Units.apply units >> Nets.singles) job.Targets
                   counts |> Array.map (fun seen -> Nets.singles [| seen; log (max 1.0 seen) |]) |]
                (TrainingJob.split job)

        { Units = units; Typical = typical; Weights = weights }, curve

    /// The likelihood of encoded parameters.
    let likelihood (layout: Layout) (fitted: RateFit) : Likelihood =
        let blueprint, logRate = network fitted.Typical fitted.Units
        let net = Nets.restore blueprint fitted.Weights logRate

        { Read = Array.map (fun row -> [| Layout.length layout row |])
          At =
            fun counts thetas ->
                net.Run [| thetas |> Array.map (Units.apply fitted.Units >> Nets.singles) |]
                |> Array.map2 (fun (count: float[]) found -> count[0] * found[0] - exp found[0]) counts }
