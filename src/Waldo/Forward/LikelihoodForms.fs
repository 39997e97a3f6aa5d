namespace Waldo

open System

/// A learned likelihood of all the parameters.
[<NoEquality; NoComparison>]
type internal LikelihoodFit =
    {
        /// Whether the model is of the parameters' estimates, rather than of the data or each of its draws.
        OfEstimates: bool
        Model: DataModel
        Rate: RateFit option
    }

/// A way to learn a likelihood. `Train share earlier` spends a share of the full effort, and may keep an earlier fit.
[<NoEquality; NoComparison>]
type internal LikelihoodForm =
    { Name: string
      Train: float -> LikelihoodFit option -> LikelihoodFit * TrainingCurve list }

/// The likelihoods that are worth trying on some data. The job's targets are all the parameters.
module internal LikelihoodForms =
    /// The most values in a row, and the most draws in all, that a model learns from.
    let private mostValues, mostDraws = 2000, 600_000.0

    /// The fewest draws in all from which a model is learned.
    [<Literal>]
    let private FewestDraws = 1000

    /// A network's learning rate, and its training steps for 30,000 rows.
    let private rate, steps = 0.005, 10_000.0

    /// Each row, or a random share of its draws, with the row's number.
    let private examples (share: float) (job: TrainingJob) : (int * float[])[] =
        let layout, random = job.Estimand.Data, Seed.random (Streams.FinalNetwork.examples job.Seed)

        if Layout.isList layout then
            let kept = share * mostDraws / Array.sumBy (Layout.length layout) job.Rows

            [| for row, values in Array.indexed job.Rows do
                   for first in 0 .. layout.Names.Length .. values.Length - 1 do
                       if random.NextDouble() < kept then
                           row, Array.sub values first layout.Names.Length |]
        else
            Array.indexed job.Rows

    let private neural
        (job: TrainingJob)
        (scaling: ColumnScaling, components: int)
        (share: float)
        : DataModel * TrainingCurve list =
        let (owners, values), held = Array.unzip (examples share job), Set.ofArray (snd (TrainingJob.split job))

        let random, scale =
            Seed.random (Streams.FinalNetwork.smoothing job.Seed), Scaling.apply job.Estimand.Data scaling

        let isWhole = Array.transpose (Numeric.thin 1000 values) |> Array.map (Array.forall Double.IsInteger)

        // Whole numbers are spread evenly over their cells, or a density would collapse onto them.
        let smooth = Array.mapi (fun i value -> if isWhole[i] then value + random.NextDouble() - 0.5 else value)

        let tuning =
            { job.Tuning with
                Epochs = job.Tuning.Epochs |> Option.map (fun epochs -> max 1 (int (share * float epochs)))
                Rate = Some(defaultArg job.Tuning.Rate rate) }

        let learn (network: Neural.Blueprint * Neural.Node) (data: float32[][][]) =
            TrainingJob.train
                // The steps follow the rows, however many draws each has.
                ("likelihood", 1, int (share * steps * sqrt (float job.Rows.Length / float values.Length)))
                (fun fraction -> Control.step "Learning the likelihood" fraction job.Control)
                (Streams.FinalNetwork.likelihood job.Seed)
                { job with Tuning = tuning }
                network
                data
                (Array.init owners.Length id |> Array.partition (fun i -> not (held.Contains owners[i])))

        let fitted, curve =
            (Numeric.pick owners job.Targets, Array.map (smooth >> scale) values)
            |> NeuralDensity.train (defaultArg job.Tuning.Hidden [ 128; 128; 128 ], components) learn scaling

        DataModel.Network fitted, [ curve ]

    /// Columns that are known are given one value, so that the model leaves them out.
    let private tiled (job: TrainingJob) (known: int[]) : DataModel =
        let held, blank = Set.ofArray (snd (TrainingJob.split job)), Array.create known.Length 1.0
        let owners, values = examples 1.0 job |> Array.filter (fst >> held.Contains >> not) |> Array.unzip
        Control.step "Learning the likelihood" 0.0 job.Control

        (if known.Length = 0 then
             values
         else
             Array.map (Target.replace known blank) values)
        |> DataModel.learn
            (Streams.FinalNetwork.likelihood job.Seed)
            job.Estimand.Targets
            (Numeric.pick owners job.Targets)

    /// The forms for a job's rows, without the columns that are `known`. `subject` is what names call the rows.
    let create (subject: string) (ofEstimates: bool) (known: int[]) (job: TrainingJob) : LikelihoodForm list =
        let layout, stride = job.Estimand.Data, Scaling.stride job.Estimand.Data

        let varying =
            Array.init (if Layout.width layout > mostValues then 0 else layout.Names.Length) id
            |> Array.except (Array.append known (Scaling.constantColumns layout job.Rows))

        let scaling (warp: float[] -> Warp) =
            { Used = varying
              Warps = varying |> Cores.map (Scaling.valuesOf stride job.Rows >> warp) }

        let events =
            lazy
                [ if layout.Arrangement.IsEvents then
                      EventRate.train job (Array.map (Layout.length layout) job.Rows) ]

        let form (name: string) (learn: float -> LikelihoodFit option -> DataModel * TrainingCurve list) =
            let train (share: float) (earlier: LikelihoodFit option) =
                let model, curves = learn share earlier

                { OfEstimates = ofEstimates
                  Model = model
                  Rate = List.tryHead events.Value |> Option.map fst },
                curves @ List.map snd events.Value

            { Name = $"{name} of {subject}"; Train = train }

        let isNarrow = varying.Length <= NeuralDensity.MostValues && not layout.Arrangement.IsSeries

        [ if
              varying.Length > 0
              && not (Layout.isList layout && Array.sumBy (Layout.length layout) job.Rows < float FewestDraws)
          then
              if not (isNarrow && ofEstimates) then
                  form "a polynomial likelihood" (fun _ earlier ->
                      earlier |> Option.map _.Model |> Option.defaultWith (fun () -> tiled job known), [])

              if isNarrow && not ofEstimates then
                  form "a normal likelihood" (fun share _ -> neural job (scaling Warp.straight, 1) share)

              if isNarrow then
                  form "a mixture likelihood" (fun share _ ->
                      neural job (scaling Warp.fit, (if varying.Length <= 2 then 16 else 6)) share) ]

    /// A learned likelihood of rows with this layout.
    let build (axes: Axis[]) (layout: Layout) (fitted: LikelihoodFit) : Likelihood =
        Likelihood.product
            [ DataModel.likelihood layout fitted.Model
              for events in Option.toList fitted.Rate do
                  EventRate.likelihood layout events ]
        |> Likelihood.ofEncoded axes
