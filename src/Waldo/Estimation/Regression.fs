namespace Waldo

/// Least-squares regression of several targets on features. Both come standardised.
[<NoEquality; NoComparison>]
type internal Regressor =
    { Learn: Control -> Seed -> float[][] -> float[][] -> Part
      Predict: Part -> float[][] -> float[][] }

/// The prediction route of Algorithm 1 with any regressor: the mean on each of two halves, then the products of the
/// out-of-sample errors.
module internal Regression =
    /// Features of one fixed length. A sample becomes its size and, for each column, moments and quantiles.
    let private features (layout: Layout) (part: Part) : float[] -> float[] =
        let scale = Inputs.scaler layout part

        match layout.Arrangement with
        | Draws _ ->
            fun row ->
                let count, scaled = Layout.drawCount layout row, scale row
                let draws = Array.splitInto count scaled

                let describe (values: float[]) =
                    let ascending = Numeric.sorted values
                    let mean, deviation = Numeric.meanAndDeviation ascending

                    Array.append
                        [| mean; deviation |]
                        ([| 0.0; 0.25; 0.5; 0.75; 1.0 |] |> Array.map (fun share -> Numeric.quantile share ascending))

                Array.transpose draws |> Array.collect describe |> Array.append [| log (float count) |]
        | _ -> scale

    let private pairs (p: int) : (int * int)[] =
        [| for i in 0 .. p - 1 do
               for j in 0..i -> i, j |]

    let private train (kind: string) (regressor: Regressor) (lesson: Lesson) : (string * Datum) list =
        if lesson.Subject.Data.Kind = "sparse-image" then
            Problem.fail
                $"The estimator {kind} needs columns, but the data is a sparse image. Use cnn, or compute features."

        let p, units = lesson.Subject.Targets.Length, Units.fit lesson.Targets
        let inputs = Inputs.fitColumns lesson.Subject.Data lesson.Rows
        let describe = features lesson.Subject.Data inputs
        let x = Cores.initCheap lesson.Rows.Length (fun row -> describe lesson.Rows[row])
        let y = Array.map (Units.apply units) lesson.Targets
        let errors = Array.zeroCreate<float[]> x.Length

        let learn (step: int) (rows: float[][]) (targets: float[][]) =
            Control.step "Learning the moments" (float step / 3.0) lesson.Control
            regressor.Learn lesson.Control (Seed.split (1 + step) lesson.Seed) rows targets

        let means =
            Nets.folds (Seed.split 0 lesson.Seed) 2 x.Length
            |> Array.mapi (fun half (own, other) ->
                let part = learn half (Numeric.pick own x) (Numeric.pick own y)

                regressor.Predict part (Numeric.pick other x)
                |> Array.iteri (fun i mean -> errors[other[i]] <- Array.map2 (-) y[other[i]] mean)

                part)

        let scales =
            Array.init p (fun i -> 1e-9 + sqrt (errors |> Array.averageBy (fun error -> error[i] * error[i])))

        let products =
            errors
            |> Array.map (fun error ->
                pairs p |> Array.map (fun (i, j) -> error[i] * error[j] / (scales[i] * scales[j])))

        let spread = learn 2 x products

        // A regression can predict a variance below 0. The floor is a small variance that it does predict.
        let predicted = regressor.Predict spread (Numeric.thin 5000 x)

        let floors =
            Array.init p (fun i ->
                match Numeric.column (i * (i + 3) / 2) predicted |> Array.filter (fun value -> value > 0.0) with
                | [||] -> 1.0
                | positive -> 0.5 * Numeric.quantile 0.02 (Numeric.sorted positive))

        Control.step "Learning the moments" 1.0 lesson.Control

        [ "inputs", Datum.part inputs
          "means", Parts means
          "spread", Datum.part spread
          "errors", Numbers scales
          "floors", Numbers floors ]
        @ Units.save units

    /// The Cholesky factor, with correlations shrunk towards 0 until they are jointly possible.
    let private factor (scales: float[]) (floors: float[]) (products: float[]) : float[][] =
        let at i j =
            products[max i j * (max i j + 1) / 2 + min i j]

        let deviations = floors |> Array.mapi (fun i floor -> sqrt (max floor (at i i)))

        let attempt (shrink: float) =
            Matrix.init scales.Length (fun i j ->
                if i = j then
                    1.0
                else
                    shrink * Numeric.clamp -1.0 1.0 (at i j / (deviations[i] * deviations[j])))
            |> Matrix.cholesky
            |> Option.filter (fun factor -> factor |> Array.indexed |> Array.forall (fun (i, row) -> row[i] > 0.05))

        List.tryPick attempt [ 0.995; 0.9; 0.7; 0.4; 0.0 ]
        |> Option.defaultValue (Matrix.init scales.Length (fun _ _ -> nan))
        |> Array.mapi (fun i row -> Array.map ((*) (scales[i] * deviations[i])) row)

    let private restore (predictor: Part -> float[][] -> float[][]) (subject: Subject) (part: Part) : Estimate =
        let describe, units = features subject.Data (Part.part "inputs" part), Units.load part
        let means, spread = Array.map predictor (Part.parts "means" part), predictor (Part.part "spread" part)
        let factorOf = factor (Part.numbers "errors" part) (Part.numbers "floors" part)

        Lesson.estimate (fun rows ->
            let x = Array.map describe rows

            (means[0] x, means[1] x, spread x)
            |||> Array.map3 (fun one other products ->
                Units.moments units (Array.map2 (fun a b -> 0.5 * (a + b)) one other, factorOf products)))

    let estimator (kind: string) (regressor: Regressor) : Estimator =
        Lesson.estimator kind (train kind regressor) (restore regressor.Predict)

    /// Boosted trees, one set for each target. Only learning them needs a native library.
    let boosting (learn: Control -> Seed -> float[][] -> float[] -> Trees) : Estimator =
        estimator
            "boosting"
            { Learn =
                fun control seed x y ->
                    let sets =
                        Array.init y[0].Length (fun i ->
                            Trees.save (learn control (Seed.split i seed) x (Numeric.column i y)))

                    Part.create "boosted" [ "targets", Parts sets ]
              Predict =
                fun part ->
                    let sets = Array.map Trees.load (Part.parts "targets" part)
                    Array.map (fun point -> sets |> Array.map (fun trees -> Trees.sum trees point)) }

    /// The user's regressor. A closure cannot be saved, so the part holds the rows, and loading fits it again.
    let custom (name: string) (fit: System.Random -> float[][] -> float[][] -> (float[] -> float[])) : Estimator =
        let fitted = System.Runtime.CompilerServices.ConditionalWeakTable<Part, Lazy<float[] -> float[]>>()

        let refit (part: Part) =
            let y = Part.rows "y" part
            let predict = fit (Seed.random (Seed.ofInt (Part.whole "seed" part))) (Part.rows "x" part) y

            fun (point: float[]) ->
                let result = predict (Array.copy point)

                if result.Length <> y[0].Length then
                    Problem.fail
                        $"The regressor '{name}' must predict {y[0].Length} values, one for each target, but gave {result.Length}."

                result

        estimator
            (Part.userKind name)
            { Learn =
                fun _ seed x y ->
                    Part.create
                        "refit"
                        [ "seed", Datum.whole ((Seed.random seed).Next()); "x", Datum.rows x; "y", Datum.rows y ]
              Predict = fun part -> Array.map (fitted.GetValue(part, fun own -> lazy (refit own))).Value }
