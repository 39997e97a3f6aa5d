namespace Waldo

open System.Collections.Concurrent

/// Real toys of a null hypothesis: a quantity's name and value, and the signed root of each.
[<NoEquality; NoComparison>]
type internal NullToys = { Name: string; Value: float; Roots: float[] }

/// What one observation says of the parameters. It answers any question about that observation without simulating, and
/// none about another. It is safe to share between threads.
[<Sealed>]
type Measurement
    internal (findings: Finding[], derived: Derived list, seed: Seed, level: float, nullToys: NullToys option) =
    let found = Combination.focused findings
    let space = found.Terrain.Space
    let quantities = [| for one in derived -> Quantity.measure space one |]
    let names = Array.append (Space.names space) (quantities |> Array.map _.Axis.Name)
    do Problem.checkNames "parameter or derived quantity" names

    let tests =
        Array.append
            (Array.init space.AxisArray.Length (fun i -> Target.ofParameters space [| i |]))
            (quantities |> Array.map (fun one -> Target.ofQuantity space one.Axis one.Of))
        |> Array.map (fun target -> lazy (ProfileTests(found, target)))

    let estimateAt (index: int) (peak: Summit) =
        (tests[index].Value.Target.ValuesOf(Axes.nearest space.AxisArray peak.Position))[0]

    let traces =
        tests
        |> Array.mapi (fun index one -> lazy (RootCurve.create one.Value (Array.map (estimateAt index) found.Peaks)))

    let spent =
        (findings |> Array.sumBy _.Spent) + (nullToys |> Option.fold (fun _ toys -> toys.Roots.Length) 0)

    let known =
        [ for finding in findings do
              yield! Shortage.warning finding @ finding.Warnings ]

    let adequacy = lazy (Adequacy.test found findings known)
    let sets = ConcurrentDictionary<Question * float, ConfidenceSet>()
    let reported = Array.append (Space.interest space) [| space.AxisArray.Length .. names.Length - 1 |]

    let only () =
        Array.tryExactlyOne findings
        |> Option.defaultWith (fun () ->
            Problem.fail "A combination has no simulations of its own: its measurements hold them.")

    member internal _.Findings: Finding[] = findings
    member internal _.Derived: Derived list = derived
    member internal _.Quantities: Quantity[] = quantities
    member internal _.Root: Seed = seed
    member internal _.NullToys: NullToys option = nullToys
    member internal _.Focused: Focused = found
    member internal _.Tests(index: int) : ProfileTests = tests[index].Value
    member internal _.Trace(index: int) : RootCurve = traces[index].Value
    member internal _.EstimateOf(index: int) : float = estimateAt index found.Best

    /// The place of a parameter, a nuisance or a derived quantity.
    member internal _.IndexOf(name: string) : int =
        Problem.tryFindName name names
        |> Option.defaultWith (fun () ->
            Problem.fail $"There is no parameter or derived quantity '{name}'. There are {Problem.list names}.")

    /// The doubts about every result at a level.
    member internal this.Doubts(level: float) : Warning list =
        Problem.checkLevel level
        let rows = (found.Terrain.Model.Noise found.Best.Position found.Toys).Length

        this.Warnings
        @ [ if float rows * (1.0 - level) < 5.0 then
                Warning(
                    "few-rows",
                    $"Few of the {Problem.count rows} simulations that calibrate this lie beyond the level {Problem.percent level}, so its ends rest on a normal tail. A larger budget would test that."
                ) ]

    /// The p-value of one value of the quantity that a question singles out.
    member internal this.PValue(question: Question, value: float) : float =
        let one = this.Tests (Question.quantity question).Value

        match question with
        | _ when not (one.Target.Axes[0].Holds value) -> nan
        | Cls _ -> one.ObservedCls value
        | UpperLimit _ -> one.PValue(Side.High, [| value |])
        | LowerLimit _ -> one.PValue(Side.Low, [| value |])
        | _ -> one.PValue(Side.Both, [| value |])

    member internal this.Set(question: Question, level: float) : ConfidenceSet =
        let find _ =
            let doubts, index = this.Doubts level, (Question.quantity question).Value
            let one, trace = this.Tests index, this.Trace index

            if not (question.IsSingle || trace.Axis.Coordinate.HasEnds) then
                Problem.fail $"'{names[index]}' is periodic or categorical, so it has no limits."

            let pieces =
                match question with
                | Cls _ -> Answers.clsLimit level one trace
                | UpperLimit _ -> Answers.limit Side.High level one trace
                | LowerLimit _ -> Answers.limit Side.Low level one trace
                | _ -> Answers.interval level one trace

            let region, estimate = Region.ofIntervals trace.Axis pieces [||], lazy [| this.EstimateOf index |]
            let plain = one.Target.Axes[0]
            let turn = (trace.Axis.Lower - plain.Lower) / (plain.Upper - plain.Lower)

            let contains (theta: float[]) =
                this.PValue(question, Array.exactlyOne theta) > 1.0 - level

            ConfidenceSet(
                question,
                [| trace.Axis |],
                level,
                Some region,
                Basis.Focused,
                None,
                (estimate, estimate),
                contains,
                Remarks.ofShape question [| trace.Axis |] [| turn |] region @ doubts
            )

        sets.GetOrAdd((question, level), find)

    /// All the parameters, nuisances included, with their bounds.
    member _.Space: Space = space

    /// The space that the simulator takes, which ends with any conditions. A combination has none.
    member _.SimulatedSpace: Space = (only ()).Space

    /// The parameters of interest, and then the derived quantities.
    member _.Names: string list = List.ofArray (Numeric.pick reported names)

    /// The level of `Intervals`, and of the printed table.
    member _.Level: float = level

    /// The own interval of each of `Names`, with the others as nuisances.
    member this.Intervals: ConfidenceSet list = [ for index in reported -> this.Set(Single index, level) ]

    /// The likeliest value of every parameter of `Space`.
    member _.Best: float[] = Axes.nearest space.AxisArray found.Best.Position

    /// The correlations of the estimates of `Names`, from the likelihood's curvature at its top.
    member _.Correlations: float[][] =
        let spread, slopes =
            Answers.covariance found,
            reported |> Array.map (fun index -> Answers.slopes found tests[index].Value.Target)

        let products =
            Matrix.init reported.Length (fun i j -> Numeric.dot slopes[i] (Matrix.apply spread slopes[j]))

        Matrix.init reported.Length (fun i j ->
            if i = j then
                1.0
            else
                products[i][j] / (1e-300 + sqrt (products[i][i] * products[j][j])))

    /// Whether any parameters within the bounds explain the data.
    member _.GoodnessOfFit: GoodnessOfFit = fst adequacy.Value

    /// The simulations that were run for this, checks included. Rows that you brought are not counted.
    member _.Simulations: int = spent

    /// Every simulation, your own included, for a fit or another measurement. A combination has none of its own.
    member _.Rows: Simulations = (only ()).Rows

    /// About how many times shorter a larger budget could make the intervals. It is 1 if they are limited by the data.
    member _.PossibleGain: float = findings |> Array.map Shortage.possibleGain |> Array.max

    /// What the results rest on: "focused". Their coverage is that of the whole procedure, which repeating it shows. It
    /// is no theorem.
    member _.Basis: string = Basis.Focused

    /// Reasons to doubt every result.
    member _.Warnings: Warning list = snd adequacy.Value @ known

    /// A table of the intervals and their correlations, the goodness of fit, and each warning on a line.
    override this.ToString() : string =
        let width, intervals = this.Names |> List.map String.length |> List.max, this.Intervals
        let texts = intervals |> List.map (fun set -> set.Text[.. set.Text.LastIndexOf " (" - 1])
        let reach, correlations = texts |> List.map String.length |> List.max |> max 16, this.Correlations

        let line (name: string) (text: string) (rest: string) =
            $"{name.PadRight(max 9 width)}  {text.PadRight reach}  {rest}".TrimEnd()

        String.concat
            "\n"
            [ line "parameter" $"{Problem.percent level} interval" (if intervals.Length > 1 then "correlations" else "")
              for i, (name, text) in List.indexed (List.zip this.Names texts) do
                  line
                      name
                      text
                      (if intervals.Length > 1 then
                           String.concat
                               " "
                               [ for j in 0..i ->
                                     correlations[i]
                                         .[j].ToString(
                                             " 0.00;−0.00; 0.00",
                                             System.Globalization.CultureInfo.InvariantCulture
                                         ) ]
                       else
                           "")
              $"goodness of fit: p = {Problem.number (round (1000.0 * this.GoodnessOfFit.PValue) / 1000.0)}; {Problem.count spent} simulations" ]
        + Problem.warningLines (intervals |> List.collect _.Warnings |> List.distinctBy _.Message)
