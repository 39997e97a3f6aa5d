using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Eight = System.Runtime.Intrinsics.Vector512<double>;

namespace Waldo.Kernels;

/// <summary>
/// The Waldo tests of many parameter values, in blocks of eight groups of eight. The statistic is at least any one
/// parameter's squared error over its variance, so a group that is far enough along one axis is rejected unseen. For the
/// others every operation is rounded on its own, so the decision is that of a single test, to the last bit.
/// </summary>
internal sealed class PointTests
{
    private const int Lanes = 8;

    /// <summary>By group, then parameter.</summary>
    private readonly Eight[] _values;

    /// <summary>By group.</summary>
    private readonly Eight[] _criticals;

    /// <summary>By block, with a lane for each group: the root of its highest critical value, with slack for rounding.</summary>
    private readonly Eight[] _reaches;

    /// <summary>By block, then parameter, with a lane for each group: the range of its values.</summary>
    private readonly Eight[] _lows, _highs;

    /// <summary>Takes a column for each parameter, and a critical value for each point. NaN rejects.</summary>
    public PointTests(double[][] columns, double[] criticals)
    {
        var blocks = Enumerable.Range(0, (criticals.Length + (Lanes * Lanes) - 1) / (Lanes * Lanes)).ToArray();
        var groups = Enumerable.Range(0, blocks.Length * Lanes).ToArray();
        _values = [.. groups.SelectMany(group => columns.Select(column => Group(column, group)))];
        _criticals = [.. groups.Select(group => Group(criticals, group))];
        _reaches = [.. blocks.Select(block => 1.000001 * Vector512.Sqrt(Across(criticals, block, double.MaxNumber)))];
        _lows = [.. blocks.SelectMany(block => columns.Select(column => Across(column, block, double.MinNumber)))];
        _highs = [.. blocks.SelectMany(block => columns.Select(column => Across(column, block, double.MaxNumber)))];
    }

    /// <summary>A word for each block and a bit for each point, set where the statistic is at most the critical value.</summary>
    /// <param name="moments">The mean, then the rows of the covariance's Cholesky factor.</param>
    /// <param name="deviations">Each parameter's standard deviation under those moments.</param>
    public ulong[] Accepted(double[] moments, double[] deviations)
    {
        var bits = new ulong[_reaches.Length];
        Span<Eight> errors = stackalloc Eight[deviations.Length];
        Span<double> inverted = stackalloc double[moments.Length];
        moments.CopyTo(inverted);
        for (var (i, place) = (0, deviations.Length); i < deviations.Length; place += ++i)
        {
            inverted[place + i] = 1.0 / moments[place + i];
        }

        for (var block = 0; block < bits.Length; block++)
        {
            for (var near = Near(block, moments, deviations); near != 0; near &= near - 1)
            {
                var lane = BitOperations.TrailingZeroCount(near);
                var group = (block * Lanes) + lane;
                var accepted = Vector512.LessThanOrEqual(Statistic(group, inverted, errors), _criticals[group]);
                bits[block] |= accepted.ExtractMostSignificantBits() << (lane * Lanes);
            }
        }

        return bits;
    }

    private static Eight Gather(Func<int, double> value) =>
        Vector512.Create(value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7));

    private static double At(double[] column, int point) => point < column.Length ? column[point] : double.NaN;

    private static Eight Group(double[] column, int group) => Gather(lane => At(column, (group * Lanes) + lane));

    /// <summary>Reduces each group of a block to one number.</summary>
    private static Eight Across(double[] column, int block, Func<double, double, double> reduce) =>
        Gather(group => Enumerable.Range(((block * Lanes) + group) * Lanes, Lanes).Select(point => At(column, point)).Aggregate(reduce));

    /// <summary>A bit for each group of a block, set if it may hold an accepted point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong Near(int block, double[] mean, double[] deviations)
    {
        var near = ulong.MaxValue;
        for (var i = 0; i < deviations.Length && near != 0; i++)
        {
            var (centre, place) = (Vector512.Create(mean[i]), (block * deviations.Length) + i);
            var gap = Vector512.MaxNative(_lows[place] - centre, centre - _highs[place]);
            near &= Vector512.LessThanOrEqual(gap, _reaches[block] * deviations[i]).ExtractMostSignificantBits();
        }

        return near;
    }

    /// <summary>Solves L r = E − θ for a group, and sums the squares of r. The diagonal of L is given as its reciprocal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Eight Statistic(int group, ReadOnlySpan<double> inverted, Span<Eight> errors)
    {
        // The latest error stays in a register: reading it back from the unaligned scratch would stall.
        var latest = (Vector512.Create(inverted[0]) - _values[group * errors.Length]) * inverted[errors.Length];
        var sum = latest * latest;
        for (var (i, place) = (1, errors.Length + 1); i < errors.Length; place += ++i)
        {
            var rest = Vector512.Create(inverted[i]) - _values[(group * errors.Length) + i];
            for (var k = 0; k < i - 1; k++)
            {
                rest -= errors[k] * inverted[place + k];
            }

            if (i + 1 < errors.Length)
            {
                errors[i - 1] = latest;
            }

            latest = (rest - (latest * inverted[place + i - 1])) * inverted[place + i];
            sum += latest * latest;
        }

        return sum;
    }
}
