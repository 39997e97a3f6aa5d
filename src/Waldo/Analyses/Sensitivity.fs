namespace Waldo

/// The values that a result takes over repeated experiments, at the usual five quantiles. A limit that is not found
/// within the bounds is infinite.
[<Sealed>]
type SensitivityBand internal (values: float[]) =
    /// The 2.3% quantile.
    member _.MinusTwo: float = values[0]

    /// The 15.9% quantile.
    member _.MinusOne: float = values[1]

    /// The value that half of all experiments fall below.
    member _.Median: float = values[2]

    /// The 84.1% quantile.
    member _.PlusOne: float = values[3]

    /// The 97.7% quantile.
    member _.PlusTwo: float = values[4]

    member internal _.Values: float[] = values

    /// The median, then the two bands.
    override _.ToString() : string =
        let text =
            values
            |> Array.map (fun value ->
                if System.Double.IsInfinity value then
                    "beyond the bounds"
                else
                    Problem.number value)

        $"{text[2]} (±1σ: {text[1]} to {text[3]}; ±2σ: {text[0]} to {text[4]})"

/// One end of a set over a scenario's data sets: its band, and a data set that gives each value of that.
[<NoEquality; NoComparison>]
type internal Expected =
    { Band: SensitivityBand
      Examples: Observation[]
      Doubts: Warning list }

/// What an experiment can expect of its limit or its interval, before its data is seen.
[<Sealed>]
type Sensitivity
    internal
    (
        model: Model,
        level: float,
        truth: float[],
        ends: Expected * Expected,
        observed: (float[] * ConfidenceSet) option,
        warnings: Warning list
    ) =
    let observedEnd (pick: ConfidenceSet -> float[]) =
        observed |> Option.fold (fun _ (_, set) -> (pick set)[0]) nan

    /// The parameter.
    member _.Name: string = model.Names.Head

    /// The level of the limit or the interval.
    member _.Level: float = level

    /// The assumed value on each axis of the model's space. NaN where stored rows could have any.
    member _.Truth: float[] = Array.copy truth

    /// The expected lower end. For an upper limit it is the bound.
    member _.Lower: SensitivityBand = (fst ends).Band

    /// The expected upper end. For a lower limit it is the bound.
    member _.Upper: SensitivityBand = (snd ends).Band

    /// The lower end for the data of Sensitivity.withObserved; NaN without that.
    member _.ObservedLower: float = observedEnd _.Lower

    /// The upper end for that data.
    member _.ObservedUpper: float = observedEnd _.Upper

    /// Reasons to doubt the bands, and the observed set's own warnings.
    member _.Warnings: Warning list =
        warnings @ (observed |> Option.fold (fun _ (_, set) -> set.Warnings) []) |> Problem.gravest

    member internal _.Model: Model = model
    member internal _.Ends: Expected * Expected = ends
    member internal _.Observed: float[] option = Option.map fst observed

    member internal _.With(data: float[]) : Sensitivity =
        Sensitivity(model, level, truth, ends, Some(data, Model.confidenceSet level data model), warnings)

    /// The expected ends and any observed set, then each warning on a line.
    override this.ToString() : string =
        String.concat
            "\n"
            [ $"{Problem.percent level} {model.Description}"
              if not model.IsLimit then
                  $"expected lower end {this.Lower}"
                  $"expected upper end {this.Upper}"
              else
                  $"expected {if model.View.Question.IsLowerLimit then this.Lower else this.Upper}"
              for _, set in Option.toList observed do
                  $"observed {set.Text}" ]
        + Problem.warningLines this.Warnings

/// Expected limits, intervals and significances.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Sensitivity =
    /// The data sets that the model itself answers at each quantile. Their median stands for it.
    [<Literal>]
    let private Neighbours = 5

    /// The quickest tests that put data sets in much the same order as a model's own. They answer all of a scenario's.
    let private quick (model: Model) : Model =
        (model.Sibling { model.View with Toys = None }).Profiled

    /// The complete rows whose scores lie around a quantile.
    let private around (count: int) (sigmas: float) (scores: 'score[]) (all: Observation[]) : float[][] =
        let order = Array.init all.Length id |> Array.sortBy (Array.get scores)
        let first = int (Numeric.normalCdf sigmas * float all.Length) - count / 2

        Array.sub order (max 0 (min (all.Length - count) first)) count
        |> Array.map (fun row -> all[row].Row)

    /// An empty set is taken to end at the bound that it has closed in on.
    let private endOf (model: Model) (pick: ConfidenceSet -> float[]) (set: ConfidenceSet) : float =
        let axis = model.Learned.Axes[0]

        if set.Pieces > 0 then
            (pick set)[0]
        elif model.IsLimit then
            (if model.View.Question.IsLowerLimit then axis.Upper else axis.Lower)
        else
            set.Peak[0]

    /// The median and the bands of the ends of a model's sets, if the scenario is true. The model must be of one
    /// parameter, as that of a limit is.
    let create (level: float) (scenario: Scenario) (model: Model) : Sensitivity =
        let axes, doubts = model.Learned.Axes, Queries.checkLevel level model

        if axes.Length > 1 || not axes[0].Coordinate.HasEnds then
            Problem.fail
                "A sensitivity is of the ends of one parameter that is neither periodic nor categorical. Choose it with Model.forParameter (--for), or a limit."

        let all, warnings = Scenario.dataSets (quick model) scenario
        let sets = lazy (Inversion.sets level (quick model) all)

        let expect (pick: ConfidenceSet -> float[]) =
            // CLs has an order of its own for data sets, which no calibration blurs.
            let scores =
                if model.View.Question.IsCls then
                    model.Learned.Evaluator.Values
                        (all |> Array.map _.Summary.Value)
                        (Array.create all.Length [| axes[0].NoSignal |])
                    |> Array.map (~-)
                else
                    Array.map (endOf model pick) sets.Value

            let middle (rows: float[][]) =
                let own = Observation.ofComplete model rows

                let ordered = Array.zip own (Inversion.sets level model own) |> Array.sortBy (snd >> endOf model pick)
                ordered[Neighbours / 2]

            let found =
                [| for sigmas in -2.0 .. 2.0 -> middle (around Neighbours sigmas scores all) |]
                |> Array.sortBy (snd >> endOf model pick)

            { Band = SensitivityBand(Array.map (snd >> endOf model pick) found)
              Examples = Array.map fst found
              Doubts = found |> Seq.collect (fun (_, set) -> set.Warnings) |> List.ofSeq }

        let atBound (value: float) =
            { Band = SensitivityBand(Array.create 5 value)
              Examples = [||]
              Doubts = [] }

        let isUpper = model.IsLimit && not model.View.Question.IsLowerLimit
        let lower = if isUpper then atBound axes[0].Lower else expect _.Lower
        let upper = if model.IsLimit && not isUpper then atBound axes[0].Upper else expect _.Upper

        // A deficit is what the low side of a band is, so it is no reason for doubt.
        let relevant = lower.Doubts @ upper.Doubts |> List.filter (fun own -> own.Code <> "below-sensitivity")

        Sensitivity(
            model,
            level,
            Scenario.truth model.Space scenario,
            (lower, upper),
            None,
            warnings @ doubts @ relevant
        )

    /// Adds the result for real data, to be shown beside the bands. The values of searched axes are the scenario's, and
    /// are left out of the observation.
    let withObserved (observed: float[]) (sensitivity: Sensitivity) : Sensitivity =
        let space = sensitivity.Model.Space
        let place = Auxiliaries.conditions space sensitivity.Truth |> Numeric.pick (Searching.among space)
        sensitivity.With(Hypothesis.withPlace space place observed)

    /// The median significance with which a null hypothesis would be rejected, if the scenario is true. With searched
    /// axes it is the local one, at the scenario's place.
    let significance (hypothesis: (string * float) seq) (scenario: Scenario) (model: Model) : Significance =
        let test, values, _ = Hypothesis.test hypothesis model
        let all, warnings = Scenario.dataSets (quick test) scenario

        let scores =
            Queries.run None None (quick test) (Array.create all.Length values) all
            |> Array.map (fun own -> -own.PValue, own.Statistic)

        let found =
            Observation.ofComplete test (around 3 0.0 scores all)
            |> Array.map (fun own -> Significances.find test values { own with Warnings = warnings })

        (found |> Array.sortBy _.PValue)[1]
