using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Waldo.Kernels;

/// <summary>One term of a sparse convolution: an input site reaches an output site through one tap of the kernel.</summary>
internal readonly record struct Link(int From, int To, int Tap);

/// <summary>Convolutions over the occupied sites of an image. Each site holds its channels side by side.</summary>
internal static class SparseProducts
{
    /// <summary>
    /// For each link, y[To] += x[From] w[Tap], with w[Tap] of inputs × outputs. With reversed, the links are followed
    /// backwards, which gives the input gradient when w holds the transposed taps.
    /// </summary>
    public static void Spread(
        Simd simd, ReadOnlySpan<Link> links, bool reversed, ReadOnlySpan<float> w, ReadOnlySpan<float> x, int inputs, Span<float> y, int outputs)
    {
        switch (simd)
        {
            case Simd.Bits512: Spread<Lanes512>(links, reversed, w, x, inputs, y, outputs); break;
            case Simd.Bits256: Spread<Lanes256>(links, reversed, w, x, inputs, y, outputs); break;
            default: Spread<Lanes128>(links, reversed, w, x, inputs, y, outputs); break;
        }
    }

    /// <summary>For each link, dw[Tap] += x[From]ᵀ dy[To].</summary>
    public static void WeightGradient(
        Simd simd, ReadOnlySpan<Link> links, ReadOnlySpan<float> x, int inputs, ReadOnlySpan<float> dy, int outputs, Span<float> dw)
    {
        switch (simd)
        {
            case Simd.Bits512: WeightGradient<Lanes512>(links, x, inputs, dy, outputs, dw); break;
            case Simd.Bits256: WeightGradient<Lanes256>(links, x, inputs, dy, outputs, dw); break;
            default: WeightGradient<Lanes128>(links, x, inputs, dy, outputs, dw); break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread<T>(
        ReadOnlySpan<Link> links, bool reversed, ReadOnlySpan<float> w, ReadOnlySpan<float> x, int inputs, Span<float> y, int outputs)
        where T : struct, ILanes<T>
    {
        foreach (var link in links)
        {
            var source = x.Slice((reversed ? link.To : link.From) * inputs, inputs);
            var target = y.Slice((reversed ? link.From : link.To) * outputs, outputs);
            var tap = w.Slice(link.Tap * inputs * outputs, inputs * outputs);
            ref var weights = ref MemoryMarshal.GetReference(tap);
            var o = 0;
            for (; o + T.Count <= outputs; o += T.Count)
            {
                // Two sums, so that consecutive multiply-adds do not wait for each other.
                T even = T.Of(0f), odd = T.Of(0f);
                var i = 0;
                for (; i + 1 < source.Length; i += 2)
                {
                    even = T.MultiplyAdd(T.Of(source[i]), T.Load(ref weights, (i * outputs) + o), even);
                    odd = T.MultiplyAdd(T.Of(source[i + 1]), T.Load(ref weights, ((i + 1) * outputs) + o), odd);
                }

                if (i < source.Length)
                {
                    even = T.MultiplyAdd(T.Of(source[i]), T.Load(ref weights, (i * outputs) + o), even);
                }

                T.Store(T.Load(ref target[0], o) + (even + odd), ref target[0], o);
            }

            for (; o < outputs; o++)
            {
                for (var i = 0; i < inputs; i++)
                {
                    target[o] += source[i] * tap[(i * outputs) + o];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void WeightGradient<T>(
        ReadOnlySpan<Link> links, ReadOnlySpan<float> x, int inputs, ReadOnlySpan<float> dy, int outputs, Span<float> dw)
        where T : struct, ILanes<T>
    {
        foreach (var link in links)
        {
            var source = x.Slice(link.From * inputs, inputs);
            var gradient = dy.Slice(link.To * outputs, outputs);
            var tap = dw.Slice(link.Tap * inputs * outputs, inputs * outputs);
            ref var sums = ref MemoryMarshal.GetReference(tap);
            var o = 0;
            for (; o + T.Count <= outputs; o += T.Count)
            {
                var slope = T.Load(ref MemoryMarshal.GetReference(gradient), o);
                nint at = o;
                foreach (var value in source)
                {
                    T.Store(T.MultiplyAdd(T.Of(value), slope, T.Load(ref sums, at)), ref sums, at);
                    at += outputs;
                }
            }

            for (; o < outputs; o++)
            {
                for (var i = 0; i < inputs; i++)
                {
                    tap[(i * outputs) + o] += source[i] * gradient[o];
                }
            }
        }
    }
}
