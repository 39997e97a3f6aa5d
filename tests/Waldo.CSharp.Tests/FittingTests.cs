namespace FacadeTests;

public class FittingTests
{
    [Fact]
    [Trait("Speed", "Slow")]
    public void ASimulatorOfOnesOwnIsFittedInAFewLines()
    {
        var space = Space.Box(("rate", 0.5, 10));
        var waits = Simulator.Iid(10, (random, theta) => [-Math.Log(random.NextDouble()) / theta[0]]);
        var model = new Pipeline(space, waits) { TrainingRows = 4000, CalibrationRows = 4000 }.Fit(seed: 42);

        var set = model.ConfidenceSet(0.95, [0.1, 0.5, 0.2, 0.9, 0.05, 0.3, 0.4, 0.15, 0.6, 0.13]);
        var fresh = waits.Run(seed: 7, rows: 4000, space, Prior.OfSpace(space));

        // The waits sum to 3.33, so the exact interval is 1.44 to 5.13.
        Assert.True(set.Contains([3.0]) && !set.Contains([1.0]) && !set.Contains([8.0]), set.Text);
        Assert.Equal(0.95, Coverage.Diagnose(model, 0.95, fresh).Overall, 4 * Math.Sqrt(2 * 0.95 * 0.05 / 4000));
    }

    [Fact]
    public void AModelIsSafeToShareBetweenThreads()
    {
        using var folder = new Folder();
        var plan = new Pipeline(Shift.Space, Shift.Simulator) { Estimator = Estimator.Mdn.WithEpochs(5), TrainingRows = 1000, CalibrationRows = 1000 };
        ModelFile.Save(folder["model"], plan.Fit(3));

        // Two copies, so that the threads also race to fill the shared one's caches.
        var (alone, shared) = (ModelFile.Load(folder["model"]), ModelFile.Load(folder["model"]));
        static double[] Ask(Model model, int question)
        {
            var (level, x) = (0.5 + (0.1 * (question % 5)), (question / 10.0) - 5);
            var set = model.ConfidenceSet(level, [x]);
            return [set.Lower[0], set.Upper[0], set.Estimate[0], model.Test(level, [0.0], [x]).PValue];
        }

        var expected = Enumerable.Range(0, 100).Select(question => Ask(alone, question)).ToArray();
        using var gate = new Barrier(8);
        var answers = new double[8][][];
        var threads = Enumerable.Range(0, 8).Select(index => new Thread(() =>
        {
            gate.SignalAndWait();
            answers[index] = [.. Enumerable.Range(0, 100).Select(question => Ask(shared, question))];
        })).ToList();

        threads.ForEach(thread => thread.Start());
        threads.ForEach(thread => thread.Join());
        Assert.All(answers, own => Assert.Equal(expected, own));
    }

    [Fact]
    public async Task AnAsynchronousFitReportsProgressAndGivesTheSameModel()
    {
        var steps = new List<Progress>();
        var model = await Shift.Plan.FitAsync(1, new Watcher(steps.Add));
        Assert.Equal(Shift.Model.ConfidenceSet(0.9, [2.0]).Lower, model.ConfidenceSet(0.9, [2.0]).Lower);
        Assert.NotEmpty(steps);
        Assert.All(steps, step => Assert.InRange(step.Fraction, 0, 1));
    }

    [Fact]
    public async Task SetsInTheBackgroundAreTheSameAndCanBeCancelled()
    {
        double[][] observed = [.. Enumerable.Range(0, (16 * Environment.ProcessorCount) + 5).Select(row => new[] { row / 100.0 })];
        var steps = new List<Progress>();
        var sets = await Shift.Model.ConfidenceSetsAsync(0.9, observed, new Watcher(steps.Add));
        Assert.Equal(Shift.Model.ConfidenceSets(0.9, observed).Select(set => set.Upper[0]), sets.Select(set => set.Upper[0]));
        Assert.Equal(1, steps[^1].Fraction);

        using var source = new CancellationTokenSource();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Shift.Model.ConfidenceSetsAsync(0.9, observed, new Watcher(_ => source.Cancel()), source.Token));
    }

    [Fact]
    public async Task CancellingStopsAFit()
    {
        using var source = new CancellationTokenSource();
        var fit = Shift.Plan.FitAsync(1, new Watcher(_ => source.Cancel()), source.Token);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => fit);
        Assert.True(fit.IsCanceled);
    }

    [Fact]
    public async Task BadInputThrowsThisNamespacesException()
    {
        Assert.Contains("'a'", Assert.Throws<AnyWaldoException>(() => Space.Box(("a", 1, 0))).Message);
        Assert.Throws<AnyWaldoException>(() => Shift.Model.ConfidenceSet(95, [0.0]));
        Assert.Throws<AnyWaldoException>(() => Table.StreamObservations(["absent.csv"], Shift.Model.Layout, 10).ToArray());
        await Assert.ThrowsAsync<AnyWaldoException>(() => (Shift.Plan with { AdaptiveRounds = -1 }).FitAsync(1));
    }

    public static TheoryData<string> OwnParts => [.. Plans.Keys];

    private static Dictionary<string, Pipeline> Plans => new()
    {
        ["sampler"] = Shift.Plan with
        {
            Estimator = Estimator.OfSampler("own", (random, data) => [.. Enumerable.Range(0, 400).Select(_ => new[] { data[0] + random.NextNormal() })]),
        },
        ["regressor"] = Shift.Plan with { Estimator = Estimator.OfRegressor("own", LeastSquares), TrainingRows = 4000 },
        ["wald"] = Shift.Plan with { Estimator = null, Statistic = Statistic.Wald("own", data => ([data[0]], [[1.0]])) },
        ["statistic"] = Shift.Plan with { Estimator = null, Statistic = Statistic.Custom("own", (data, theta) => Math.Abs(data[0] - theta[0])) },
        ["features"] = Shift.Plan with
        {
            Features = Features.Custom("own", data => [-data[0]]),
            Estimator = Estimator.OfMoments("own", features => ([-features[0]], [[1.0]])),
        },
        ["calibrator"] = Shift.Plan with
        {
            Calibrator = Calibrator.Custom("own", (_, statistics) =>
            {
                var sorted = statistics.Order().ToArray();
                return (_, level) => sorted[(int)(level * (sorted.Length - 1))];
            }),
        },
    };

    [Theory]
    [MemberData(nameof(OwnParts))]
    public void DelegatesFillEveryContractAndAreSuppliedAgainAtLoad(string part)
    {
        using var folder = new Folder();
        var plan = Plans[part];
        var model = plan.Fit(2);
        Shift.AssertNearExact(model);

        ModelFile.Save(folder["model"], model);
        var parts = UserParts.None
            .WithEstimator(plan.Estimator ?? Shift.Exact)
            .WithStatistic(plan.Statistic ?? Statistic.Waldo)
            .WithCalibrator(plan.Calibrator ?? Calibrator.Standard)
            .WithFeatures(plan.Features ?? Features.Custom("unused", data => data));

        Assert.Throws<AnyWaldoException>(() => ModelFile.Load(folder["model"]));
        Assert.Equal(model.ConfidenceSet(0.9, [3.0]).Upper, ModelFile.Load(folder["model"], parts).ConfidenceSet(0.9, [3.0]).Upper);
    }

    [Fact]
    public void ViewsAndQueriesReachTheRightFunctions()
    {
        var model = Shift.Model;
        var (upper, lower) = (model.UpperLimit("mu").ConfidenceSet(0.95, [0.0]), model.LowerLimit("mu").ConfidenceSet(0.95, [0.0]));
        Assert.Equal((-10, 10), (upper.Lower[0], lower.Upper[0]));
        Assert.Equal(1.645, upper.Upper[0], 0.25);
        Assert.True(model.Conservative().ConfidenceSet(0.95, [0.0]).Size > model.ConfidenceSet(0.95, [0.0]).Size);
        Assert.Equal(1.96, Baseline.Prediction(model).ConfidenceSet(0.95, [0.0]).Upper[0], 0.001);
        Assert.Equal([true, false], Assert.Single(model.Membership(0.95, [[1.0], [5.0]], [[0.0]])).ToArray());
        Assert.Equal(9, model.Test(0.95, theta: [1.0], observed: [4.0]).Statistic, 1e-9);
        Assert.Equal(model.TestEach(0.95, [[1.0]], [4.0])[0].PValue, model.PValues([[1.0]], [4.0])[0]);
        Assert.Equal([2.0], Baseline.Moments(model, [[2.0]])[0].Mean);
        Assert.True(Coverage.Power(model, Shift.Simulator, 1, 200, 0.95, [0.0], [[6.0]])[0].Value > 0.98);
        Assert.Equal(3.92, Coverage.ExpectedSize(model, Shift.Simulator, 1, 20, 0.95, [[0.0]])[0].Value, 0.5);
    }

    private static Func<double[], double[]> LeastSquares(Random random, double[][] features, double[][] targets)
    {
        var (x, columns) = (features.Select(row => row[0]).ToArray(), Enumerable.Range(0, targets[0].Length).ToArray());
        var (centre, means) = (x.Average(), columns.Select(column => targets.Average(row => row[column])).ToArray());
        var slopes = columns.Select(column => x.Zip(targets, (own, row) => (own - centre) * row[column]).Sum() / x.Sum(own => Math.Pow(own - centre, 2))).ToArray();
        return row => [.. columns.Select(column => means[column] + (slopes[column] * (row[0] - centre)))];
    }
}
