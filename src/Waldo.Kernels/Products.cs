using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Waldo.Kernels;

/// <summary>
/// The three matrix products of a dense layer. Matrices are row-major, with one row for each feature and one column
/// for each example, so that every product vectorises along the batch whatever the layer's size.
/// </summary>
internal static class Products
{
    /// <summary>y = w x + bias, for w of outputs × inputs and x of inputs × width.</summary>
    public static void Forward(
        Simd simd, ReadOnlySpan<float> w, ReadOnlySpan<float> bias, ReadOnlySpan<float> x, Span<float> y, int width)
    {
        int inputs = x.Length / width, outputs = y.Length / width;
        Require(w.Length == inputs * outputs && bias.Length == outputs);
        for (var row = 0; row < outputs; row++)
        {
            y.Slice(row * width, width).Fill(bias[row]);
        }

        Accumulate(simd, w, new Shape(outputs, inputs, width, inputs, 1), x, y);
    }

    /// <summary>dx += wᵀ dy.</summary>
    public static void InputGradient(Simd simd, ReadOnlySpan<float> w, ReadOnlySpan<float> dy, Span<float> dx, int width)
    {
        int inputs = dx.Length / width, outputs = dy.Length / width;
        Require(w.Length == inputs * outputs);
        Accumulate(simd, w, new Shape(inputs, outputs, width, 1, inputs), dy, dx);
    }

    /// <summary>dw += dy xᵀ, and dBias += the row sums of dy.</summary>
    public static void WeightGradient(
        Simd simd, ReadOnlySpan<float> dy, ReadOnlySpan<float> x, Span<float> dw, Span<float> dBias, int width)
    {
        Require(dw.Length == x.Length / width * dBias.Length && dy.Length == dBias.Length * width);
        switch (simd)
        {
            case Simd.Bits512: Dots<Lanes512, Four>(dy, x, dw, dBias, width); break;
            case Simd.Bits256: Dots<Lanes256, Two>(dy, x, dw, dBias, width); break;
            default: Dots<Lanes128, Two>(dy, x, dw, dBias, width); break;
        }
    }

    /// <summary>The loops below skip bounds checks, so every entry point checks its shapes first.</summary>
    internal static void Require(bool shapesAgree)
    {
        if (!shapesAgree)
        {
            throw new ArgumentException("The shapes of a kernel's arguments disagree.");
        }
    }

    private static void Accumulate(Simd simd, ReadOnlySpan<float> a, Shape shape, ReadOnlySpan<float> b, Span<float> c)
    {
        switch (simd)
        {
            case Simd.Bits512: Accumulate<Lanes512, Four>(a, shape, b, c); break;
            case Simd.Bits256: Accumulate<Lanes256, Two>(a, shape, b, c); break;
            default: Accumulate<Lanes128, Two>(a, shape, b, c); break;
        }
    }

    /// <summary>c += a b, in panels of columns as wide as the registers allow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Accumulate<T, TWide>(ReadOnlySpan<float> a, Shape shape, ReadOnlySpan<float> b, Span<float> c)
        where T : struct, ILanes<T>
        where TWide : struct, IConstant
    {
        var column = Panels<T, TWide>(a, shape, b, c, 0);
        column = Panels<T, Two>(a, shape, b, c, column);
        for (column = Panels<T, One>(a, shape, b, c, column); column < shape.Width; column++)
        {
            for (var row = 0; row < shape.Rows; row++)
            {
                for (var k = 0; k < shape.Depth; k++)
                {
                    c[(row * shape.Width) + column] += a[(row * shape.RowStep) + (k * shape.DepthStep)] * b[(k * shape.Width) + column];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Panels<T, TWide>(ReadOnlySpan<float> a, Shape shape, ReadOnlySpan<float> b, Span<float> c, int column)
        where T : struct, ILanes<T>
        where TWide : struct, IConstant
    {
        ref var left = ref MemoryMarshal.GetReference(a);
        for (; column + (TWide.Value * T.Count) <= shape.Width; column += TWide.Value * T.Count)
        {
            ref var right = ref Unsafe.Add(ref MemoryMarshal.GetReference(b), column);
            ref var target = ref Unsafe.Add(ref MemoryMarshal.GetReference(c), column);
            var row = 0;
            for (; row + 4 <= shape.Rows; row += 4)
            {
                Tile<T, Four, TWide>(ref Unsafe.Add(ref left, row * shape.RowStep), ref right, ref Unsafe.Add(ref target, row * shape.Width), shape);
            }

            for (; row < shape.Rows; row++)
            {
                Tile<T, One, TWide>(ref Unsafe.Add(ref left, row * shape.RowStep), ref right, ref Unsafe.Add(ref target, row * shape.Width), shape);
            }
        }

        return column;
    }

    /// <summary>One or four rows by one to four registers of c, held in registers for the whole depth.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Tile<T, TRows, TWide>(ref float a, ref float b, ref float c, in Shape shape)
        where T : struct, ILanes<T>
        where TRows : struct, IConstant
        where TWide : struct, IConstant
    {
        nint width = shape.Width, step = shape.RowStep, depthStep = shape.DepthStep;
        Strip<T, TWide> c0 = Strip<T, TWide>.Load(ref c, 0), c1 = default, c2 = default, c3 = default;
        if (TRows.Value > 1)
        {
            c1 = Strip<T, TWide>.Load(ref c, width);
            c2 = Strip<T, TWide>.Load(ref c, 2 * width);
            c3 = Strip<T, TWide>.Load(ref c, 3 * width);
        }

        nint left = 0, right = 0;
        for (var k = shape.Depth; k > 0; k--, left += depthStep, right += width)
        {
            var strip = Strip<T, TWide>.Load(ref b, right);
            ref var factors = ref Unsafe.Add(ref a, left);
            c0.Add(T.Of(factors), strip);
            if (TRows.Value > 1)
            {
                c1.Add(T.Of(Unsafe.Add(ref factors, step)), strip);
                c2.Add(T.Of(Unsafe.Add(ref factors, 2 * step)), strip);
                c3.Add(T.Of(Unsafe.Add(ref factors, 3 * step)), strip);
            }
        }

        c0.Store(ref c, 0);
        if (TRows.Value > 1)
        {
            c1.Store(ref c, width);
            c2.Store(ref c, 2 * width);
            c3.Store(ref c, 3 * width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Dots<T, TRows>(ReadOnlySpan<float> dy, ReadOnlySpan<float> x, Span<float> dw, Span<float> dBias, int width)
        where T : struct, ILanes<T>
        where TRows : struct, IConstant
    {
        int inputs = x.Length / width, outputs = dBias.Length, whole = width - (width % T.Count);
        for (var row = 0; row < outputs;)
        {
            var rows = row + TRows.Value <= outputs ? TRows.Value : 1;
            ref var left = ref Unsafe.Add(ref MemoryMarshal.GetReference(dy), row * width);
            var input = 0;
            for (; input + 4 <= inputs; input += 4)
            {
                ref var right = ref Unsafe.Add(ref MemoryMarshal.GetReference(x), input * width);
                if (rows > 1)
                {
                    DotTile<T, TRows>(ref left, ref right, ref dw[(row * inputs) + input], inputs, width, whole);
                }
                else
                {
                    DotTile<T, One>(ref left, ref right, ref dw[(row * inputs) + input], inputs, width, whole);
                }
            }

            for (var end = row + rows; row < end; row++)
            {
                var gradient = dy.Slice(row * width, width);
                dBias[row] += Dot<T>(gradient, default);
                for (var rest = input; rest < inputs; rest++)
                {
                    dw[(row * inputs) + rest] += Dot<T>(gradient, x.Slice(rest * width, width));
                }

                for (var tiled = 0; whole < width && tiled < input; tiled++)
                {
                    dw[(row * inputs) + tiled] += Dot<T>(gradient[whole..], x.Slice((tiled * width) + whole, width - whole));
                }
            }
        }
    }

    /// <summary>The dot products of up to four rows of a with four rows of b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void DotTile<T, TRows>(ref float a, ref float b, ref float c, nint stride, nint width, nint length)
        where T : struct, ILanes<T>
        where TRows : struct, IConstant
    {
        Strip<T, Four> c0 = default, c1 = default, c2 = default, c3 = default;
        for (nint i = 0; i < length; i += T.Count)
        {
            var strip = Strip<T, Four>.Load(ref Unsafe.Add(ref b, i), 0, width);
            ref var factors = ref Unsafe.Add(ref a, i);
            c0.Add(T.Load(ref factors, 0), strip);
            if (TRows.Value > 1)
            {
                c1.Add(T.Load(ref factors, width), strip);
            }

            if (TRows.Value > 2)
            {
                c2.Add(T.Load(ref factors, 2 * width), strip);
                c3.Add(T.Load(ref factors, 3 * width), strip);
            }
        }

        c0.AddSumsTo(ref c);
        if (TRows.Value > 1)
        {
            c1.AddSumsTo(ref Unsafe.Add(ref c, stride));
        }

        if (TRows.Value > 2)
        {
            c2.AddSumsTo(ref Unsafe.Add(ref c, 2 * stride));
            c3.AddSumsTo(ref Unsafe.Add(ref c, 3 * stride));
        }
    }

    /// <summary>a · b, or the sum of a when b is empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static float Dot<T>(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
        where T : struct, ILanes<T>
    {
        var sums = T.Of(0f);
        var i = 0;
        for (; i + T.Count <= a.Length; i += T.Count)
        {
            var factor = b.IsEmpty ? T.Of(1f) : T.Load(ref MemoryMarshal.GetReference(b), i);
            sums = T.MultiplyAdd(T.Load(ref MemoryMarshal.GetReference(a), i), factor, sums);
        }

        var sum = Vector128.Sum(T.Fold(sums));
        for (; i < a.Length; i++)
        {
            sum += b.IsEmpty ? a[i] : a[i] * b[i];
        }

        return sum;
    }

    /// <summary>A product of rows × depth by depth × width, and the steps between elements of its left factor.</summary>
    private readonly record struct Shape(int Rows, int Depth, int Width, int RowStep, int DepthStep);
}
