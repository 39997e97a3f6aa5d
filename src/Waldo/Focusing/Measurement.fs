namespace Waldo

/// Making a measurement in one call, and asking it more. A name is that of a parameter, a nuisance or a derived
/// quantity. Nothing but `create` runs the simulator.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Measurement =
    /// Measures one observation with `budget` simulations and the seed 1. Experiment has the further choices.
    let create (budget: int) (space: Space) (simulator: Simulator) (observed: float[]) : Measurement =
        Experiment.create space simulator |> Experiment.measure (Seed.ofInt 1) budget observed

    /// Sets the level of its intervals and its table, which is 68.3% at first.
    let withLevel (level: float) (measurement: Measurement) : Measurement =
        Problem.checkLevel level
        Measurement(measurement.Findings, measurement.Derived, measurement.Root, level, measurement.NullToys)

    /// Adds a function of the parameters.
    let withDerived (derived: Derived) (measurement: Measurement) : Measurement =
        Measurement(
            measurement.Findings,
            measurement.Derived @ [ derived ],
            measurement.Root,
            measurement.Level,
            measurement.NullToys
        )

    /// One measurement from those of independent experiments. Parameters of the same name are the same parameter, and a
    /// shared nuisance's measurement counts once. A derived quantity is kept if it is a formula.
    let combine (measurements: Measurement seq) : Measurement =
        let all = Array.ofSeq measurements
        Problem.checkPositive "The number of measurements" all.Length
        let findings = all |> Array.collect _.Findings

        if
            (findings |> Array.distinctBy (fun finding -> finding.Space.Names, List.ofArray finding.Observed)).Length <
                findings.Length
        then
            Problem.fail
                "Two of these measurements are of the same data, which would count twice. Combine independent experiments alone."

        let derived =
            all |> Seq.collect _.Derived |> Seq.filter _.Formula.IsSome |> Seq.distinctBy _.Name |> List.ofSeq

        Measurement(findings, derived, all[0].Root, all[0].Level, None)

    /// One quantity's own interval, with all the other parameters as nuisances.
    let interval (level: float) (name: string) (measurement: Measurement) : ConfidenceSet =
        measurement.Set(Single(measurement.IndexOf name), level)

    /// The set from the lower bound to an upper limit.
    let upperLimit (level: float) (name: string) (measurement: Measurement) : ConfidenceSet =
        measurement.Set(UpperLimit(measurement.IndexOf name), level)

    /// The set from a lower limit to the upper bound.
    let lowerLimit (level: float) (name: string) (measurement: Measurement) : ConfidenceSet =
        measurement.Set(LowerLimit(measurement.IndexOf name), level)

    /// The place of a signal's strength, whose slice at no signal must hold some vector.
    let private signal (name: string) (measurement: Measurement) : int =
        let index = measurement.IndexOf name
        let tests = measurement.Tests index

        if
            not tests.Target.Axes[0].Coordinate.HasEnds
            || (tests.Slice [| tests.Target.Axes[0].NoSignal |]).Length = 0
        then
            Problem.fail $"CLs needs a value of '{name}' that stands for no signal, but it has none."

        index

    /// The CLs upper limit on a signal, which never excludes one too small to be seen. No signal is 0, or else the
    /// lower bound.
    let clsLimit (level: float) (name: string) (measurement: Measurement) : ConfidenceSet =
        measurement.Set(Cls(signal name measurement), level)

    /// The CLs limits to expect without a signal, at the nuisances that then fit the observation best.
    let expectedLimit (level: float) (name: string) (measurement: Measurement) : SensitivityBand =
        Problem.checkLevel level
        let index = signal name measurement
        let tests = measurement.Tests index

        if abs (tests.Root [| tests.Target.Axes[0].NoSignal |]) > ProfileTests.Trusted then
            Problem.fail
                "The data rules out no signal so firmly that nothing was simulated near it. For the limit to expect, measure a data set without a signal."

        SensitivityBand(Answers.expectedLimits level tests (measurement.Trace index))

    let private curveOf (question: Question) (values: float seq) (measurement: Measurement) : ConfidenceCurve =
        let found = measurement.Focused
        let least = 1.0 / float (1 + (found.Terrain.Model.Noise found.Best.Position found.Toys).Length)
        let pValues = [| for value in values -> measurement.PValue(question, value) |]

        ConfidenceCurve(
            Array.map (max least) pValues,
            [ if Array.exists System.Double.IsNaN pValues then
                  Queries.outside
              if pValues |> Array.exists (fun pValue -> pValue < least) then
                  Warning(
                      "p-value-bound",
                      $"A p-value is below {least:G2}, the least that the simulations support, and is given as that bound."
                  )
              yield! measurement.Warnings ]
        )

    /// The two-sided p-value of each of some values: the confidence curve. NaN outside the bounds.
    let pValues (name: string) (values: float seq) (measurement: Measurement) : ConfidenceCurve =
        curveOf (Single(measurement.IndexOf name)) values measurement

    /// CLs at each of some signals.
    let cls (name: string) (values: float seq) (measurement: Measurement) : ConfidenceCurve =
        curveOf (Cls(signal name measurement)) values measurement

    /// Tests one value. The statistic is −2 log of the profile likelihood ratio.
    let test (level: float) (name: string) (value: float) (measurement: Measurement) : TestResult =
        let tests, curve = measurement.Tests(measurement.IndexOf name), pValues name [ value ] measurement
        let doubts = curve.Warnings @ measurement.Doubts level |> List.distinctBy _.Message

        if System.Double.IsNaN curve[0] || (tests.Slice [| value |]).Length = 0 then
            TestResult(
                nan,
                nan,
                nan,
                Basis.Focused,
                List.distinctBy (fun (warning: Warning) -> warning.Code) (Queries.outside :: doubts)
            )
        else
            let statistic, critical = pown (tests.Root [| value |]) 2, pown (tests.Critical(level, [| value |])) 2
            let accepts = tests.PValue(Side.Both, [| value |]) > 1.0 - level

            TestResult(
                statistic,
                (if accepts then
                     max critical statistic
                 else
                     min critical (System.Math.BitDecrement statistic)),
                curve[0],
                Basis.Focused,
                doubts
            )

    /// The most rows that lend their noise to a significance.
    [<Literal>]
    let private MostLenders = 20_000

    /// How strongly the data rejects a value. No signal is tested against an excess alone, and any other value on both
    /// sides. Beyond the toys it is a bound: those are the rows near the data, or the real ones of Experiment.withNull.
    let significance (name: string) (value: float) (measurement: Measurement) : Significance =
        let index = measurement.IndexOf name
        let tests = measurement.Tests index
        let axis = tests.Target.Axes[0]

        if not (axis.Holds value) || (tests.Slice [| value |]).Length = 0 then
            Problem.fail
                $"The null hypothesis, {name} = {Problem.number value}, is outside the space: {measurement.Space}."

        let side = if axis.Coordinate.HasEnds && value = axis.NoSignal then Side.Low else Side.Both
        let statistic = ProfileTests.Statistic(side, tests.Root [| value |])

        let roots =
            match measurement.NullToys with
            | Some real when measurement.IndexOf real.Name = index && real.Value = value -> real.Roots
            | _ ->
                ProfileTests({ measurement.Focused with Toys = MostLenders }, tests.Target)
                    .Toys([| value |], [| value |])

        let beyond =
            roots
            |> Array.filter (fun root -> ProfileTests.Statistic(side, root) >= statistic - ProfileTests.Tie)
            |> Array.length

        Significance(
            statistic,
            float (1 + beyond) / float (1 + roots.Length),
            Proportion.interval (float beyond) (float roots.Length),
            (int64 beyond, int64 roots.Length),
            measurement.Warnings
        )

    /// The region of two parameters, with the others as nuisances. It holds both at once at the level.
    let region (level: float) (x: string, y: string) (measurement: Measurement) : Projection =
        let doubts, places =
            measurement.Doubts level, [| Space.indexOf x measurement.Space; Space.indexOf y measurement.Space |]

        if places[0] = places[1] then
            Problem.fail "A region needs two different parameters."

        let tests = ProfileTests(measurement.Focused, Target.ofParameters measurement.Space places)

        let first, second, margins =
            Answers.region
                level
                tests
                (measurement.Trace places[0], measurement.Trace places[1])
                (Numeric.pick places measurement.Best)

        Projection(first, second, margins, doubts)

    /// A quantity's interval, with each nuisance's estimate, pull and impact.
    let errorBudget (level: float) (name: string) (measurement: Measurement) : ErrorBudget =
        let set, target = interval level name measurement, measurement.Tests(measurement.IndexOf name).Target

        if not (measurement.Space.Axes |> List.exists _.IsNuisance) then
            Problem.fail "An error budget is about nuisance parameters, but this measurement has none."

        if target.Axes[0].IsNuisance || not target.Axes[0].Categories.IsEmpty then
            Problem.fail $"An error budget is of a number that is of interest, which '{name}' is not."

        let share, impacts = Answers.impacts measurement.Focused target
        ErrorBudget(set, min 1.0 share, impacts)
