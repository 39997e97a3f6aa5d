namespace Waldo

open System

/// A way to learn a likelihood. `Train share earlier` spends a share of the full effort, and may build on an earlier fit.
[<NoEquality; NoComparison>]
type internal LikelihoodForm =
    { Name: string
      Train: float -> LikelihoodFit option -> LikelihoodFit * TrainingCurve list }

/// The likelihoods that are worth trying on some data. The job's targets are all the parameters.
module internal LikelihoodForms =
    /// The most values in a row, and the most draws in all, that a density learns from.
    [<Literal>]
    let private MostValues = 2000

    [<Literal>]
    let private MostDraws = 600_000.0

    /// A likelihood has narrower features than a posterior's moments have, so its network bends sooner and learns faster.
    [<Literal>]
    let private Gain = 2.0

    [<Literal>]
    let private Rate = 0.005

    /// The training steps for 30,000 rows.
    [<Literal>]
    let private Steps = 10_000.0

    /// Each row, or a random share of its draws, with the row's number. Whole numbers are spread evenly over their
    /// cells, or a density would collapse onto them.
    let private examples (share: float) (job: TrainingJob) (scaling: ColumnScaling) : (int * float32[])[] =
        let layout, stride = job.Estimand.Data, Scaling.stride job.Estimand.Data
        let scale = Scaling.apply layout scaling

        let isWhole =
            Array.init stride (Scaling.valuesOf stride (Numeric.thin 1000 job.Rows) >> Array.forall Double.IsInteger)

        let kept = share * MostDraws * float stride / (job.Rows |> Array.sumBy (fun row -> float row.Length))

        Cores.chunks 256 job.Rows.Length (fun start length ->
            let random = Seed.random (Streams.FinalNetwork.examples job.Seed |> Seed.split start)

            let smooth =
                Array.mapi (fun i value -> if isWhole[i % stride] then value + random.NextDouble() - 0.5 else value)

            [| for row in start .. start + length - 1 do
                   if Layout.isList layout then
                       for first in 0..stride .. job.Rows[row].Length - 1 do
                           if random.NextDouble() < kept then
                               row, Nets.singles (scale (smooth (Array.sub job.Rows[row] first stride)))
                   elif layout.Arrangement.IsSeries then
                       row, Nets.singles (Likelihood.withPresence (scale (smooth job.Rows[row])))
                   else
                       row, Nets.singles (scale (smooth job.Rows[row])) |])

    let private form
        (ofEstimates: bool)
        (job: TrainingJob)
        (name: string, scaling: ColumnScaling, components: int)
        : LikelihoodForm =
        let layout, units = job.Estimand.Data, Units.fit job.Targets

        let train (share: float) (earlier: LikelihoodFit option) =
            let standard = job.Targets |> Array.map (Units.apply units >> Nets.singles)
            let owners, values = Array.unzip (examples share job scaling)
            let held = Collections.Generic.HashSet(snd (TrainingJob.split job))

            let rows =
                { Scaling = scaling
                  Values = values
                  HasGaps = layout.Arrangement.IsSeries
                  Parameters = units
                  Standard = Numeric.pick owners standard
                  Split = Array.init owners.Length id |> Array.partition (fun i -> not (held.Contains owners[i])) }

            let start =
                match earlier with
                | Some own -> own.Density
                | None -> DataDensity.blank (defaultArg job.Tuning.Hidden [ 128; 128; 128 ]) Gain components rows

            // The steps follow the rows, however many draws each has.
            let steps = share * Steps * sqrt (float job.Rows.Length / float values.Length)
            let epochs = job.Tuning.Epochs |> Option.map (fun own -> max 1 (int (share * float own)))

            let tuning =
                { job.Tuning with
                    Epochs = epochs
                    Rate = Some(defaultArg job.Tuning.Rate Rate) }

            let density, curve = DataDensity.train (int steps) { job with Tuning = tuning } rows start

            let rate =
                if layout.Arrangement.IsEvents then
                    Some(EventRate.train job standard (Array.map (Layout.length layout) job.Rows))
                else
                    None

            { OfEstimates = ofEstimates
              Density = density
              Rate = Option.map fst rate },
            curve :: Option.toList (Option.map snd rate)

        { Name = name; Train = train }

    let private scaling (job: TrainingJob) (columns: int[]) (warp: float[] -> Warp) : ColumnScaling =
        { Used = columns
          Warps = columns |> Cores.map (Scaling.valuesOf (Scaling.stride job.Estimand.Data) job.Rows >> warp) }

    /// The columns that a density is of. There are none if the rows are too wide for one.
    let varying (known: int[]) (job: TrainingJob) : int[] =
        let layout = job.Estimand.Data

        Array.init (if Layout.width layout > MostValues then 0 else layout.Names.Length) id
        |> Array.except (Array.append known (Scaling.constantColumns layout job.Rows))

    /// The form in which each of some columns has a mean and a spread.
    let normal (columns: int[]) (job: TrainingJob) : LikelihoodForm =
        form false job ("a normal likelihood", scaling job columns Warp.straight, 0)

    /// The fewest draws in all from which a density is learned.
    [<Literal>]
    let private FewestDraws = 1000

    /// The forms for a job's rows, without the columns that are `known`. `subject` is what names call the rows.
    let create (subject: string) (ofEstimates: bool) (known: int[]) (job: TrainingJob) : LikelihoodForm list =
        let layout, stride = job.Estimand.Data, Scaling.stride job.Estimand.Data

        let varying = varying known job

        if
            varying.Length = 0
            || (Layout.isList layout && (job.Rows |> Array.sumBy _.LongLength) < int64 (FewestDraws * stride))
        then
            []
        else
            let raw, warped = scaling job varying Warp.straight, scaling job varying Warp.fit
            let isNarrow = varying.Length <= DataDensity.MostCorrelated && not layout.Arrangement.IsSeries

            // A warp that is nearly straight over the data would only repeat the plain normal.
            let isCurved =
                Array.exists2 (fun (plain: Warp) (own: Warp) -> own.Scale < 3e-6 * plain.Scale) raw.Warps warped.Warps

            [ if not (ofEstimates && isNarrow) then
                  $"a normal likelihood of {subject}", raw, (if isNarrow then 1 else 0)
              if isCurved && not ofEstimates then
                  $"a normal likelihood of {subject} on a bent scale", warped, (if isNarrow then 1 else 0)
              if isNarrow then
                  $"a mixture likelihood of {subject}", warped, (if varying.Length <= 2 then 16 else 6) ]
            |> List.map (form ofEstimates job)
