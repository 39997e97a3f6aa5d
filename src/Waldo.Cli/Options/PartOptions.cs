using Waldo.LightGbm;
using Waldo.Onnx;

namespace WaldoCli;

/// <summary>The options that choose the estimator, the statistic and the calibrator.</summary>
internal sealed class PartOptions
{
    // Functions, so that only the part in use is loaded.
    private static readonly Dictionary<string, Func<Estimator>> Estimators = new()
    {
        ["mlp"] = () => Estimator.Mlp,
        ["cnn"] = () => Estimator.Cnn,
        ["boosting"] = () => Boosting.Estimator(),
        ["local-linear"] = () => Estimator.LocalLinear,
        ["mdn"] = () => Estimator.Mdn,
        ["maf"] = () => Estimator.Maf,
        ["nsf"] = () => Estimator.Nsf,
        ["moments"] = () => Estimator.GivenMoments,
        ["samples"] = () => Estimator.GivenSamples,
    };

    private static readonly Dictionary<string, Func<Statistic>> Statistics = new()
    {
        ["waldo"] = () => Statistic.Waldo,
        ["waldo-novar"] = () => Statistic.WaldoNoVariance,
        ["auto"] = () => Statistic.Auto,
        ["likelihood-ratio"] = () => Statistic.LikelihoodRatio,
        ["evidence-ratio"] = () => Statistic.EvidenceRatio,
        ["posterior"] = () => Statistic.Posterior,
        ["acore"] = () => Statistic.Acore,
        ["bff"] = () => Statistic.Bff,

        // The same formula, where the table holds estimates and their covariance.
        ["wald"] = () => Statistic.Waldo,
    };

    private static readonly Dictionary<string, Func<Calibrator>> Calibrators = new()
    {
        ["standard"] = () => Calibrator.Standard,
        ["boosting"] = () => Boosting.Calibrator(),
        ["pinball"] = () => Calibrator.Pinball,
        ["forest"] = () => Calibrator.Forest,
        ["monte-carlo"] = () => Calibrator.MonteCarlo,
        ["chi-square"] = () => Calibrator.ChiSquare,
    };

    private readonly Option<string?> estimator, statistic, calibrator, onnx, onnxFeatures, onnxSummaries;
    private readonly Option<int[]> hidden;
    private readonly Option<int?> epochs, batch, components, draws;
    private readonly Option<double?> rate;
    private readonly Option<bool> intervals, limits, goodness, worstCase;
    private readonly Option<(string Name, string Formula)[]> derived;

    public PartOptions(Command command)
    {
        estimator = command.Choice("--estimator", "What estimates the parameters", [.. Estimators.Keys, "onnx"]);
        statistic = command.Choice("--statistic", "The test statistic (waldo by default; auto picks the one with the smallest sets)", [.. Statistics.Keys]);
        calibrator = command.Choice("--calibrator", "What learns the critical values (standard by default)", [.. Calibrators.Keys]);
        onnx = command.Text("--onnx", "FILE", "Your own network, which gives the moments; no training rows are needed");
        onnxSummaries = command.Text("--onnx-summaries", "FILE", "Your own network, which gives summaries of the data for goodness of fit to compare");
        onnxFeatures = command.Text("--onnx-features", "FILE", "Your own network, which turns the data into features for the estimator");
        intervals = command.Flag("--parameter-intervals", "Calibrate each parameter's own interval now, and not each time that it is asked for");
        limits = command.Flag("--limits", "The same for one-sided limits, CLs and discoveries");
        goodness = command.Flag("--goodness-of-fit", "Also learn what the parameters leave unexplained, for `waldo check`");
        derived = DerivedOption(command);
        worstCase = command.Flag("--worst-case", "Take the worst case over all values of the nuisances: a quicker fit, but larger sets");
        epochs = command.Count("--epochs", "The most passes over the training rows");
        hidden = command.Values("--hidden-layers", "N,N", "The widths of the hidden layers", text => Reader.List(text).Select(width => Reader.Whole(width, 1)));
        batch = command.Count("--batch-size", "The rows in each training step");
        rate = command.Value<double?>("--learning-rate", "RATE", "The peak learning rate", text => Reader.Positive(text));
        components = command.Count("--components", "The normal components of mdn");
        draws = command.Count("--moment-draws", "The quasi-random draws behind the moments of maf and nsf");
    }

    /// <summary>The options that decide what is trained.</summary>
    public Option[] FirstStage => [estimator, statistic, onnx, onnxFeatures, onnxSummaries, .. Settings];

    public Option[] All => [.. FirstStage, calibrator, intervals, limits, goodness, derived, worstCase];

    private Option[] Settings => [epochs, hidden, batch, rate, components, draws];

    public static Option<(string Name, string Formula)[]> DerivedOption(Command command) =>
        command.Values<(string, string)>(
            "--derive", "NAME=FORMULA", "A function of the parameters, such as \"ratio=b/a\", for --for; may be repeated", text => [Reader.Definition(text)]);

    /// <summary>Reads a model, with every part that the tool carries.</summary>
    public static Model Load(string path) => ModelFile.Load(path, OnnxNetwork.AddTo(UserParts.None));

    /// <summary>The name of the estimator that will be used, or null for the default one. It checks that it suits the rows.</summary>
    public string? EstimatorName(ParseResult given, bool canTrain)
    {
        var (name, test) = (given.GetValue(estimator) ?? (given.Has(onnx) ? "onnx" : null), given.GetValue(statistic));
        if ((name == "onnx") != given.Has(onnx))
        {
            throw new UsageException(name == "onnx" ? "--estimator onnx needs the network: --onnx FILE." : $"--onnx replaces --estimator {name}. To feed that, use --onnx-features.");
        }

        if (test == "wald" && (canTrain || name is not (null or "moments")))
        {
            throw new UsageException("--statistic wald trains nothing: it reads your own estimates and their variances from the columns mean_NAME and var_NAME.");
        }

        var learner = name is not (null or "moments" or "samples" or "onnx") ? $"--estimator {name}"
            : test is not (null or "waldo" or "waldo-novar" or "wald") ? $"--statistic {test}"
            : name is null ? Settings.Append(onnxFeatures).FirstOrDefault(given.Has)?.Name
            : null;

        return canTrain ? name
            : learner is null ? name ?? "moments"
            : throw new UsageException($"{learner} needs training rows. Add --train FILE, or --split 0.5 to divide the calibration rows.");
    }

    /// <summary>A function that puts the chosen parts in a pipeline. Bad settings are refused at once, before any rows are read.</summary>
    public Func<Pipeline, Pipeline> Choose(ParseResult given, bool canTrain)
    {
        var chosen = Tuned(given, EstimatorName(given, canTrain) switch
        {
            null => Estimator.Standard,
            "onnx" => OnnxNetwork.Estimator(given.GetValue(onnx)!),
            var name => Estimators[name](),
        });

        var features = given.GetValue(onnxFeatures) is { } network ? (Features)OnnxNetwork.Features(network) : null;
        var learner = given.GetValue(calibrator) is { } kind ? Calibrators[kind]() : null;
        return pipeline => pipeline with
        {
            Estimator = FirstStage.Any(given.Has) || !canTrain ? chosen : null,
            Statistic = given.GetValue(statistic) is { } test ? Statistics[test]() : null,
            Calibrator = learner,
            Features = features,
            Summaries = given.GetValue(onnxSummaries) is { } summaries ? (Features)OnnxNetwork.Features(summaries) : null,
            ParameterIntervals = given.GetValue(intervals),
            Limits = given.GetValue(limits),
            GoodnessOfFit = given.GetValue(goodness),
            Derived = [.. given.All(derived).Select(own => Derived.OfFormula(own.Name, own.Formula))],
            WorstCase = given.GetValue(worstCase),
        };
    }

    private Estimator Tuned(ParseResult given, Estimator own)
    {
        try
        {
            own = given.Has(hidden) ? own.WithHiddenLayers(given.All(hidden)) : own;
            own = given.GetValue(epochs) is { } passes ? own.WithEpochs(passes) : own;
            own = given.GetValue(batch) is { } rows ? own.WithBatchSize(rows) : own;
            own = given.GetValue(rate) is { } peak ? own.WithLearningRate(peak) : own;
            own = given.GetValue(components) is { } normals ? own.WithComponents(normals) : own;
            return given.GetValue(draws) is { } count ? own.WithMomentDraws(count) : own;
        }
        catch (AnyWaldoException error)
        {
            throw new UsageException(error.Message);
        }
    }
}
