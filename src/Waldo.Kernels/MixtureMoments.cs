using System.Numerics;
using System.Runtime.CompilerServices;

namespace Waldo.Kernels;

/// <summary>
/// The means and covariances of mixtures of normals, for several examples at once and in double precision. Every toy passes
/// through here. An instance serves one thread.
/// </summary>
/// <param name="count">The components.</param>
/// <param name="shift">With <paramref name="stretch"/>, what turns standard units into the parameters' own.</param>
/// <param name="stretch">The size of a standard unit.</param>
internal sealed class MixtureMoments(int count, double[] shift, double[] stretch)
{
    private readonly int p = shift.Length, triangle = shift.Length * (shift.Length + 1) / 2;
    private readonly Vector<double>[] sums = new Vector<double>[shift.Length * (shift.Length + 3) / 2];
    private readonly Vector<double>[] factor = new Vector<double>[shift.Length * (shift.Length + 3) / 2];

    /// <summary>
    /// Gives each of so many examples its mean, followed by the rows of its covariance's Cholesky factor. The rows of
    /// <paramref name="values"/> are the weights, the scales, the logits, and then each component's outputs.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Compute(float[] values, int width, double[][] results, int start, int length)
    {
        for (var column = 0; column < length; column += Vector<double>.Count)
        {
            Accumulate(new Columns(values, width, column));
            Decompose();
            for (var lane = 0; lane < Math.Min(Vector<double>.Count, length - column); lane++)
            {
                var result = results[start + column + lane] = new double[sums.Length];
                for (var i = 0; i < result.Length; i++)
                {
                    result[i] = Unsafe.Add(ref Unsafe.As<Vector<double>, double>(ref sums[i]), lane);
                }
            }
        }
    }

    /// <summary>The law of total covariance. The last p entries of the factor hold a component's distance from the mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accumulate(Columns at)
    {
        int each = p + triangle, first = count * (p + 2);
        var total = Vector<double>.Zero;
        Span<Vector<double>> sums = this.sums, factor = this.factor;
        sums.Clear();
        for (var k = 0; k < count; k++)
        {
            var weight = at[k];
            total += weight;
            for (var i = 0; i < p; i++)
            {
                sums[i] += weight * at[first + (k * each) + i];
            }
        }

        var share = Vector<double>.One / total;
        for (var i = 0; i < p; i++)
        {
            sums[i] *= share;
        }

        for (var k = 0; k < count; k++)
        {
            var (weight, outputs) = (at[k] * share, first + (k * each));
            for (int i = 0, row = 0; i < p; row += ++i)
            {
                // Row i of the component's Cholesky factor, from the unit triangle that whitens it.
                for (var j = 0; j < i; j++)
                {
                    var entry = Vector<double>.Zero;
                    for (var m = j; m < i; m++)
                    {
                        entry -= at[outputs + (2 * p) + row - i + m] * factor[(m * (m + 1) >> 1) + j];
                    }

                    factor[row + j] = entry;
                }

                factor[row + i] = at[count + (k * p) + i];
                factor[triangle + i] = at[outputs + i] - sums[i];
                for (int j = 0, other = 0; j <= i; other += ++j)
                {
                    var sum = factor[triangle + i] * factor[triangle + j];
                    for (var m = 0; m <= j; m++)
                    {
                        sum += factor[row + m] * factor[other + m];
                    }

                    sums[p + row + j] += weight * sum;
                }
            }
        }
    }

    /// <summary>Changes the units, and factors the covariance in place. Its diagonal is raised past rounding error.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Decompose()
    {
        for (int i = 0, row = p; i < p; row += ++i)
        {
            sums[i] = new Vector<double>(shift[i]) + (sums[i] * stretch[i]);
            for (int j = 0, other = p; j <= i; other += ++j)
            {
                var entry = sums[row + j] * (stretch[i] * stretch[j]);
                var rest = entry;
                for (var k = 0; k < j; k++)
                {
                    rest -= sums[row + k] * sums[other + k];
                }

                sums[row + j] = j < i ? rest / sums[other + j] : Vector.SquareRoot(Vector.Max(rest, Vector<double>.Zero) + (entry * 1e-10));
            }
        }
    }

    /// <summary>Neighbouring columns of a matrix whose width is a multiple of 16.</summary>
    private readonly ref struct Columns(float[] values, int width, int column)
    {
        private readonly ref float first = ref values[column / Vector<float>.Count * Vector<float>.Count];
        private readonly bool isLower = column % Vector<float>.Count == 0;

        public Vector<double> this[int row]
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get
            {
                var both = Vector.LoadUnsafe(ref first, (nuint)(row * width));
                return isLower ? Vector.WidenLower(both) : Vector.WidenUpper(both);
            }
        }
    }
}
