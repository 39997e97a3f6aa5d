using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>The conversions between C# values and those of the F# libraries.</summary>
internal static class Interop
{
    /// <summary>Starts long work on a thread of its own, which leaves the pool to its parallel loops.</summary>
    public static Task<T> Start<T>(Func<T> work, CancellationToken token) =>
        Task.Factory.StartNew(work, token, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public static FSharpFunc<Waldo.Progress, Unit> Reporter(IProgress<Progress>? progress) =>
        FuncConvert.FromAction<Waldo.Progress>(step => progress?.Report(new Progress(step.Stage, step.Fraction, step.Simulations)));

    public static IReadOnlyList<Warning> Wrap(IEnumerable<Waldo.Warning> warnings) =>
        [.. warnings.Select(warning => new Warning(warning))];

    public static IReadOnlyList<PointValue> Wrap(IEnumerable<Waldo.PointValue> measurements) =>
        [.. measurements.Select(measurement => new PointValue(measurement))];

    /// <summary>Applies an F# `with…` function, if the setting was given.</summary>
    public static T Set<T, TValue>(this T target, TValue? value, Func<TValue, T, T> with)
        where TValue : class => value is null ? target : with(value, target);

    public static T Set<T, TValue>(this T target, TValue? value, Func<TValue, T, T> with)
        where TValue : struct => value is { } given ? with(given, target) : target;

    public static T SetEach<T, TValue>(this T target, IEnumerable<TValue>? values, Func<TValue, T, T> with) =>
        (values ?? []).Aggregate(target, (earlier, value) => with(value, earlier));

    public static T SetIf<T>(this T target, bool wanted, Func<T, T> with) => wanted ? with(target) : target;
}
