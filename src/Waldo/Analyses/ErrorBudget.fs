namespace Waldo

/// What the data says of one nuisance parameter, and what that does to a result.
[<Sealed>]
type Impact internal (axis: Axis, estimate: float, error: float, shift: float, sides: float * float) =
    let name = axis.Name

    /// The nuisance's name.
    member _.Name: string = name

    /// Its estimate from the data.
    member _.Estimate: float = estimate

    /// The standard error of that estimate.
    member _.Error: float = error

    /// For a measured nuisance, how far the estimate lies from its measurement, in that measurement's errors. Else NaN.
    member _.Pull: float =
        axis.Auxiliary
        |> Option.fold
            (fun _ known -> (known.Encoding.Encode estimate - known.Encoding.Encode known.Nominal) / known.Error)
            nan

    /// How far the result moves as the nuisance rises by one standard error: the mean slope from `ShiftDown` to `ShiftUp`.
    member _.Shift: float = shift

    /// How far it moves if the nuisance is fixed one error above its estimate, or at its bound if that is nearer.
    member _.ShiftUp: float = fst sides

    /// The same below. In a measurement the two can differ in size. A fitted model gives a straight line.
    member _.ShiftDown: float = snd sides

    /// The estimate, its error and the shift.
    override _.ToString() : string =
        $"{name} = {Problem.number estimate} ± {Problem.number error}, which moves the result by {Problem.number shift}"

/// Where the length of one interval comes from. The split rests on a normal approximation, and carries no guarantee.
[<Sealed>]
type ErrorBudget internal (set: ConfidenceSet, share: float, impacts: Impact list) =
    /// The interval.
    member _.Set: ConfidenceSet = set

    /// Half of the interval's extent.
    member _.Total: float = 0.5 * (set.Upper[0] - set.Lower[0])

    /// What would be left of that if every nuisance were known.
    member this.Statistical: float = share * this.Total

    /// The rest, which adds to `Statistical` in quadrature.
    member this.Systematic: float = sqrt (max 0.0 (1.0 - share * share)) * this.Total

    /// The nuisances, from the one that moves the result most.
    member _.Impacts: Impact list = impacts

    /// The interval with its two parts, then each nuisance on a line.
    override this.ToString() : string =
        String.concat
            "\n"
            [ $"{set.Names.Head}: {set.Text}; statistical ± {this.Statistical:G3}, systematic ± {this.Systematic:G3}"
              for impact in impacts do
                  $"  {impact}" ]
        + Problem.warningLines set.Warnings

/// Splitting an interval's error.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module ErrorBudget =
    /// Why a model's sets have no error budget, if they have none.
    let internal obstacle (model: Model) : string option =
        match model.View.Question with
        | _ when not (model.Space.Axes |> List.exists _.IsNuisance) ->
            Some "An error budget is about nuisance parameters, but this model has none."
        | _ when model.WithoutEstimates.IsSome -> Some model.WithoutEstimates.Value.Message
        | (Joint | Single _) when model.Names.Length = 1 && model.Axes.Head.Categories.IsEmpty -> None
        | _ -> Some "An error budget is of one two-sided interval. Choose it with Model.forParameter (--for)."

    /// The budget of a set that this model has already given for this data set.
    let ofSet (set: ConfidenceSet) (observed: float[]) (model: Model) : ErrorBudget =
        obstacle model |> Option.iter Problem.fail

        let guide, target, axes =
            Question.guide model.Fit.First, model.Learned.Target, model.Space.Unknown.AxisArray

        let mean, factor =
            guide.Normal(
                Observation.required (Observation.summarisedBy guide.Evaluator.Summarise model [| observed |]).[0]
            )

        let at = Guide.bounded guide target.Space mean
        let value, slopes = Guide.linearise guide target factor at
        let nuisances = Array.init axes.Length id |> Array.filter (fun i -> axes[i].IsNuisance)
        let length (vector: float[]) = sqrt (Numeric.dot vector vector)

        let natural (encoding: Transform) (centre: float) (change: float) =
            change * encoding.Slope(encoding.Decode centre)

        let impact (i: int) =
            let encoding, error = guide.Evaluator.Encodings[i], length factor[i]
            let shift = natural target.Axes[0].Encoding value[0] (Numeric.dot slopes[0] factor[i] / error)
            Impact(axes[i], encoding.Decode at[i], natural encoding at[i] error, shift, (shift, -shift))

        ErrorBudget(
            set,
            length (Conditioning.orthogonal (Numeric.pick nuisances factor) slopes[0]) / length slopes[0],
            nuisances |> Array.map impact |> Array.sortByDescending (fun own -> abs own.Shift) |> List.ofArray
        )

    /// The interval of a model of one parameter or derived quantity, with what each nuisance adds to it.
    let create (level: float) (observed: float[]) (model: Model) : ErrorBudget =
        obstacle model |> Option.iter Problem.fail
        ofSet (Model.confidenceSet level observed model) observed model
