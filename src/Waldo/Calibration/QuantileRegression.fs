namespace Waldo

open Waldo.Neural

/// The paper's calibrators: regressions of fixed quantiles of the statistic on the parameters.
module internal QuantileRegression =
    let private network (setting: Setting) : Blueprint * Node =
        let blueprint = Blueprint()

        blueprint,
        Node.mlp
            blueprint
            [ 64; 64 ]
            (Array.map Numeric.normalQuantile Null.knotLevels)
            (Node.input 0 setting.Axes.Length)

    let private centred (setting: Setting) (point: float[]) : float32[] =
        setting.ToUnit point |> Nets.centred |> Nets.singles

    /// Quantiles commute with increasing maps, so the network may learn those of the warped statistic.
    let private fitPinball (evidence: Evidence) : (string * Datum) list =
        let warp = Warp.fit evidence.Values
        let blueprint, quantiles = network evidence.Setting
        let gaps = Node.input 1 1 .- quantiles
        let levels = Node.constant Null.knotLevels
        let loss = Node.sum (Node.max (levels .* gaps) ((levels .- lit 1.0) .* gaps))

        let data =
            [| Array.map (centred evidence.Setting) evidence.Points
               evidence.Values |> Array.map (fun value -> [| float32 (Warp.apply warp value) |]) |]

        let rows = (Nets.folds (Seed.split 0 evidence.Seed) 10 evidence.Values.Length)[0]

        let settings =
            { Nets.training evidence.Control 1 8000 (fst rows).Length with
                Report = fun done' -> Control.step "Calibrating" done' evidence.Control }

        let trained = Training.fit settings (Seed.random (Seed.split 1 evidence.Seed)) blueprint loss data rows
        [ "warp", Warp.save [| warp |]; "weights", Singles trained.Weights ]

    let pinball: Calibrator =
        Calibration.calibrator "pinball" fitPinball (fun setting part ->
            let blueprint, quantiles = network setting

            let net, warp =
                Nets.restore blueprint (Part.singles "weights" part) quantiles, (Warp.load "warp" part)[0]

            fun points ->
                net.Run [| Array.map (centred setting) points |]
                |> Array.map (Array.map (Warp.undo warp) >> Null.ofQuantiles))

    /// Quantile boosting, given `learn control seed level positions values`. Only learning needs a native library.
    let boosting (learn: Control -> Seed -> float -> float[][] -> float[] -> Trees) : Calibrator =
        let fit (evidence: Evidence) =
            let positions = Array.map evidence.Setting.ToUnit evidence.Points

            // Boosting libraries hold labels as float32 and have absolute tolerances, so the statistic is rescaled.
            let scale = 1e-300 + (evidence.Values |> Array.averageBy abs)
            let values = evidence.Values |> Array.map (fun value -> value / scale)

            let level (index: int) (probability: float) =
                let trees = learn evidence.Control (Seed.split index evidence.Seed) probability positions values
                Control.step "Calibrating" (float (index + 1) / float Null.knotLevels.Length) evidence.Control
                Trees.save trees

            [ "scale", Datum.number scale; "levels", Parts(Array.mapi level Null.knotLevels) ]

        Calibration.calibrator "boosting" fit (fun setting part ->
            let levels, scale = Array.map Trees.load (Part.parts "levels" part), Part.number "scale" part

            Array.map (fun point ->
                let position = setting.ToUnit point
                Null.ofQuantiles (levels |> Array.map (fun trees -> scale * Trees.sum trees position))))
