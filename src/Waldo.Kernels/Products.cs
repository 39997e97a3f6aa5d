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
        Accumulate(simd, w, new Shape(outputs, inputs, width, inputs, 1, bias), x, y);
    }

    /// <summary>dx += wᵀ dy.</summary>
    public static void InputGradient(Simd simd, ReadOnlySpan<float> w, ReadOnlySpan<float> dy, Span<float> dx, int width)
    {
        int inputs = dx.Length / width, outputs = dy.Length / width;
        Require(w.Length == inputs * outputs);
        Accumulate(simd, w, new Shape(inputs, outputs, width, 1, inputs, default), dy, dx);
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

    private static void Accumulate(Simd simd, ReadOnlySpan<float> a, in Shape shape, ReadOnlySpan<float> b, Span<float> c)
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
    private static void Accumulate<T, TWide>(ReadOnlySpan<float> a, in Shape shape, ReadOnlySpan<float> b, Span<float> c)
        where T : struct, ILanes<T>
        where TWide : struct, IConstant
    {
        var column = Panels<T, TWide>(a, shape, b, c, 0);
        column = Panels<T, Two>(a, shape, b, c, column);
        for (column = Panels<T, One>(a, shape, b, c, column); column < shape.Width; column++)
        {
            for (var row = 0; row < shape.Rows; row++)
            {
                var sum = shape.Start.IsEmpty ? c[(row * shape.Width) + column] : shape.Start[row];
                for (var k = 0; k < shape.Depth; k++)
                {
                    sum += a[(row * shape.RowStep) + (k * shape.DepthStep)] * b[(k * shape.Width) + column];
                }

                c[(row * shape.Width) + column] = sum;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Panels<T, TWide>(ReadOnlySpan<float> a, in Shape shape, ReadOnlySpan<float> b, Span<float> c, int column)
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
                Tile<T, Four, TWide>(ref Unsafe.Add(ref left, row * shape.RowStep), ref right, ref Unsafe.Add(ref target, row * shape.Width), shape, row);
            }

            for (; row < shape.Rows; row++)
            {
                Tile<T, One, TWide>(ref Unsafe.Add(ref left, row * shape.RowStep), ref right, ref Unsafe.Add(ref target, row * shape.Width), shape, row);
            }
        }

        return column;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Strip<T, TWide> Begin<T, TWide>(ref float c, nint offset, in Shape shape, int row)
        where T : struct, ILanes<T>
        where TWide : struct, IConstant =>
        shape.Start.IsEmpty ? Strip<T, TWide>.Load(ref c, offset) : Strip<T, TWide>.Of(shape.Start[row]);

    /// <summary>One or four rows by one to four registers of c, held in registers for the whole depth.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Tile<T, TRows, TWide>(ref float a, ref float b, ref float c, in Shape shape, int row)
        where T : struct, ILanes<T>
        where TRows : struct, IConstant
        where TWide : struct, IConstant
    {
        nint width = shape.Width, step = shape.RowStep, depthStep = shape.DepthStep;
        Strip<T, TWide> c0 = Begin<T, TWide>(ref c, 0, shape, row), c1 = default, c2 = default, c3 = default;
        if (TRows.Value > 1)
        {
            c1 = Begin<T, TWide>(ref c, width, shape, row + 1);
            c2 = Begin<T, TWide>(ref c, 2 * width, shape, row + 2);
            c3 = Begin<T, TWide>(ref c, 3 * width, shape, row + 3);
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
        int inputs = x.Length / width, outputs = dBias.Length, whole = width - (width % T.Count), tiled = inputs - (inputs % 4);
        for (var row = 0; row < outputs;)
        {
            var rows = row + TRows.Value <= outputs ? TRows.Value : 1;
            ref var left = ref Unsafe.Add(ref MemoryMarshal.GetReference(dy), row * width);
            for (var input = 0; input < tiled; input += 4)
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
                for (var input = 0; whole < width && input < tiled; input++)
                {
                    dw[(row * inputs) + input] += Dot<T>(dy.Slice((row * width) + whole, width - whole), x.Slice((input * width) + whole, width - whole));
                }
            }
        }

        Column<T>(dy, default, dBias, 1, width);
        for (var input = tiled; input < inputs; input++)
        {
            Column<T>(dy, x.Slice(input * width, width), dw[input..], inputs, width);
        }
    }

    /// <summary>Adds each row of dy times x, or that row's sum when x is empty, to every stride-th element of target.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Column<T>(ReadOnlySpan<float> dy, ReadOnlySpan<float> x, Span<float> target, int stride, int width)
        where T : struct, ILanes<T>
    {
        int row = 0, outputs = dy.Length / width;
        for (; width % T.Count == 0 && row + 4 <= outputs; row += 4)
        {
            Strip<T, Four> sums = default;
            ref var rows = ref Unsafe.Add(ref MemoryMarshal.GetReference(dy), row * width);
            for (nint i = 0; i < width; i += T.Count)
            {
                sums.Add(x.IsEmpty ? T.Of(1f) : T.Load(ref MemoryMarshal.GetReference(x), i), Strip<T, Four>.Load(ref rows, i, width));
            }

            var four = sums.Sums();
            target[row * stride] += four[0];
            target[(row + 1) * stride] += four[1];
            target[(row + 2) * stride] += four[2];
            target[(row + 3) * stride] += four[3];
        }

        for (; row < outputs; row++)
        {
            target[row * stride] += Dot<T>(dy.Slice(row * width, width), x);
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

    /// <summary>
    /// A product of rows × depth by depth × width, and the steps between elements of its left factor. Each row of the
    /// result starts from its value in Start or, if that is empty, from what the result already holds.
    /// </summary>
    private readonly ref struct Shape(int rows, int depth, int width, int rowStep, int depthStep, ReadOnlySpan<float> start)
    {
        public readonly int Rows = rows, Depth = depth, Width = width, RowStep = rowStep, DepthStep = depthStep;
        public readonly ReadOnlySpan<float> Start = start;
    }
}
