namespace WaldoCli;

/// <summary>The options that describe the parameters.</summary>
internal sealed class SpaceOptions
{
    private readonly Option<string[]> parameters, nuisance, log, integer, periodic, conditions, searched, constraints;
    private readonly Option<(string Name, string[] Labels)[]> categorical;
    private readonly Option<(string Name, double Lower, double Upper)[]> bounds;
    private readonly Option<Measured[]> measured;
    private readonly Option<string?> file;
    private Space? read;

    public SpaceOptions(Command command, string boundsNote)
    {
        file = command.Text("--space", "FILE", "A table with a row for each parameter, in place of the options that describe them");
        parameters = command.Names("--parameters", "The parameters, by the names of their columns");
        nuisance = command.Names("--nuisance", "Parameters that affect the data but are left out of the sets");
        measured = command.Values<Measured>(
            "--measured", "A=VALUE+-ERROR", "A nuisance that was measured elsewhere: gain=1+-5%, or rate=1x1.2 if log-normal; may be repeated", text => [Measured.Parse(text)]);
        bounds = command.Values<(string, double, double)>(
            "--bounds", "A=LOW:HIGH", $"A parameter's inclusive range; repeat it for each {boundsNote}", text => Reader.List(text).Select(Reader.Bounds));
        log = command.Names("--log", "Parameters that range over decades");
        integer = command.Names("--integer", "Parameters that are whole numbers");
        periodic = command.Names("--periodic", "Parameters whose bounds are the same place, such as a phase");
        categorical = command.Values<(string, string[])>(
            "--categorical", "A[=X:Y]", "Parameters, conditions or data columns with unordered values, which may be text [default labels: those in the rows]",
            text => Reader.List(text).Select(item => item.Split('=', 2) is [var name, var labels] ? (name, labels.Split(':')) : (item, [])));
        conditions = command.Names("--condition", "Known settings of each row, such as an exposure, at each of whose values sets cover");
        searched = command.Names("--search", "Axes that only a signal has, such as the place of a peak, for `waldo discover` and `waldo expect`");
        constraints = command.Values<string>("--constraint", "TEXT", "A linear inequality that cuts the box, such as \"a+2*b<=1\"; may be repeated", text => [text]);
    }

    public Option[] All => [file, .. Axes, categorical, constraints];

    private Option[] Axes => [parameters, nuisance, measured, bounds, log, integer, periodic, conditions, searched];

    public Option Searched => searched;

    /// <summary>Every parameter, then nuisances, then conditions. It checks that the other options name only these.</summary>
    public string[] Names(ParseResult given, bool orFromBounds = false)
    {
        if (FromFile(given) is { } whole)
        {
            return [.. whole.Names];
        }

        var bounded = given.All(bounds).Select(range => range.Name).ToArray();
        var listed = orFromBounds && !given.Has(parameters) ? [.. bounded, .. given.All(categorical).Select(own => own.Name)] : given.All(parameters);
        if (listed is [])
        {
            throw new UsageException(orFromBounds ? "Give each parameter's range with --bounds." : "Name the parameters' columns with --parameters.");
        }

        string[] known = [.. Spelled(Conditions(given), listed).Distinct()];
        string[] names = [.. listed.Where(name => !known.Contains(name)), .. Spelled(Nuisances(given), listed).Except(listed), .. known];
        foreach (var (option, used) in new (Option, string[])[] { (parameters, listed), (bounds, bounded), (log, given.All(log)), (integer, given.All(integer)), (periodic, given.All(periodic)) })
        {
            if (Spelled(used, names).Except(names).FirstOrDefault() is { } unknown)
            {
                throw new UsageException($"{option.Name} names '{unknown}', but the parameters are {string.Join(", ", names)}.");
            }

            if (Spelled(used, names).GroupBy(name => name).FirstOrDefault(same => same.Count() > 1) is { } repeated)
            {
                throw new UsageException($"{option.Name} names '{repeated.Key}' twice.");
            }
        }

        return names;
    }

    public string[] OfInterest(ParseResult given) => FromFile(given) is { } whole
        ? [.. whole.Axes.Where(axis => !axis.IsNuisance && !axis.IsCondition).Select(axis => axis.Name)]
        : [.. Names(given).Except(Spelled([.. Nuisances(given), .. Conditions(given)], Names(given)))];

    /// <summary>The labels of each categorical column: those that were stated, or else those in the files.</summary>
    public Dictionary<string, IReadOnlyList<string>> Labels(ParseResult given, string[] files, TableOptions options, Terminal terminal)
    {
        IReadOnlyList<string> Find(string name) => files is [] || files.Any(FitCommand.IsPipe)
            ? throw new UsageException($"Give the labels of '{name}', as in --categorical {name}=first:second.")
            : Table.Categories(files, name, options, terminal.Token);

        // A condition that is text can only be categorical.
        IReadOnlyList<string>? TextOf(string name)
        {
            try
            {
                return files is not [] && !FitCommand.IsPipe(files[0]) && Find(name) is var found && found.Any(label => Reader.Finite(label) is null) ? found : null;
            }
            catch (AnyWaldoException)
            {
                return null;
            }
        }

        var stated = given.All(categorical).DistinctBy(own => own.Name).ToDictionary(own => own.Name, own => own.Labels is [] ? Find(own.Name) : own.Labels);
        foreach (var name in given.All(conditions).Except(stated.Keys).ToArray())
        {
            if (TextOf(name) is { } labels)
            {
                stated[name] = labels;
            }
        }

        return FromFile(given) is { } whole ? Observations.Labels(whole).UnionBy(stated, own => own.Key).ToDictionary() : stated;
    }

    /// <summary>The space. Bounds that were not given are the range of the rows, if there are any.</summary>
    public Space Build(ParseResult given, Simulations? rows, IReadOnlyDictionary<string, IReadOnlyList<string>> labels, bool nuisancesLast = false)
        => given.All(constraints).Aggregate(FromFile(given) ?? FromOptions(given, rows, labels, nuisancesLast), (own, text) => LinearConstraint.Apply(text, own));

    public Space Search(ParseResult given, Space space) => given.All(searched).Aggregate(space, (own, name) => own.WithSearched(name));

    private Space? FromFile(ParseResult given)
    {
        given.Refuse("cannot be used with --space, which describes every parameter", given.Has(file) ? Axes : []);
        if (read is null && given.GetValue(file) is { } path)
        {
            read = SpaceFile.Read(path, new() { Encoding = given.GetValue<string?>("--encoding") });
            if (given.Tokens.Count(word => !string.IsNullOrWhiteSpace(word.Value) && Path.GetFullPath(word.Value) == Path.GetFullPath(path)) > 1)
            {
                throw new UsageException($"{path} is the space, so it cannot be another of the command's files. Choose another name.");
            }
        }

        return read;
    }

    private Space FromOptions(ParseResult given, Simulations? rows, IReadOnlyDictionary<string, IReadOnlyList<string>> labels, bool nuisancesLast)
    {
        var names = Names(given, orFromBounds: rows is null);
        string[] last = nuisancesLast ? [.. Spelled([.. Nuisances(given), .. Conditions(given)], names).Distinct()] : [];
        names = [.. names.Except(last), .. last];
        var labelled = labels.Where(own => names.Contains(Spelled(own.Key, names))).ToDictionary(own => Spelled(own.Key, names), own => own.Value);
        if (given.All(nuisance).Except(names).FirstOrDefault(name => rows?.Layout.Names.Contains(name) == true) is { } column)
        {
            throw new UsageException($"--nuisance names '{column}', which is a column beside '{Spelled(column, names)}'. List both in --parameters.");
        }

        var stated = given.All(bounds).ToDictionary(range => Spelled(range.Name, names));
        var seen = new Lazy<IReadOnlyList<Axis>?>(() => rows?.Bounds().Axes);
        var space = Space.Box(names.Select((name, index) =>
            stated.TryGetValue(name, out var range) ? (name, range.Lower, range.Upper)
            : labelled.ContainsKey(name) ? (name, 0, 1)
            : (seen.Value?[index] ?? AroundMeasurement(given, name)) is { } axis ? (name, axis.Lower, axis.Upper)
            : throw new UsageException($"Give the range of '{name}' with --bounds.")));

        space = given.All(log).Aggregate(space, (own, name) => own.WithLogScale(name));
        space = given.All(integer).Aggregate(space, (own, name) => own.WithInteger(name));
        space = given.All(periodic).Aggregate(space, (own, name) => own.WithPeriodic(name));
        space = labelled.Aggregate(space, (own, one) => own.WithCategories(one.Key, one.Value));
        space = Search(given, given.All(conditions).Aggregate(space, (own, name) => own.WithCondition(name)));
        space = given.All(nuisance).Aggregate(space, (own, name) => own.WithNuisance(name));
        return given.All(measured).Aggregate(space, (own, one) => one.Apply(own));
    }

    private string[] Conditions(ParseResult given) => [.. given.All(conditions), .. given.All(searched)];

    private string[] Nuisances(ParseResult given) => [.. given.All(nuisance), .. given.All(measured).Select(own => own.Name)];

    // The library chooses the bounds of a measured nuisance that it adds to a space.
    private Axis? AroundMeasurement(ParseResult given, string name) =>
        given.All(measured).FirstOrDefault(own => Spelled(own.Name, Names(given, orFromBounds: true)) == name)?.Apply(Space.Box((name + "'", 0, 1))).Axes[1];

    // An exact match wins. Otherwise a name may differ in letter case from exactly one parameter.
    private static string Spelled(string name, string[] known) =>
        known.Where(own => own.Equals(name, StringComparison.OrdinalIgnoreCase)).ToArray() is [var only] ? only : name;

    private static IEnumerable<string> Spelled(string[] names, string[] known) => names.Select(name => Spelled(name, known));
}
