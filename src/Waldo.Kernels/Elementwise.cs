using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Waldo.Kernels;

/// <summary>
/// Functions applied element by element, and their gradients. An argument shorter than the result is one row, which
/// is repeated; its gradient is summed over the repeats.
/// </summary>
internal static class Elementwise
{
    private enum Pass
    {
        Value,
        GradientA,
        GradientB,
    }

    /// <summary>y = f(x).</summary>
    public static void Map(Simd simd, Unary function, ReadOnlySpan<float> x, Span<float> y) =>
        Run(simd, function, new Operands(Pass.Value, x, x, y, y));

    /// <summary>dx += f′(x) dy, given y = f(x).</summary>
    public static void MapGradient(
        Simd simd, Unary function, ReadOnlySpan<float> x, ReadOnlySpan<float> y, ReadOnlySpan<float> dy, Span<float> dx) =>
        Run(simd, function, new Operands(Pass.GradientA, x, y, dy, dx));

    /// <summary>y = f(a, b).</summary>
    public static void Zip(Simd simd, Binary function, ReadOnlySpan<float> a, ReadOnlySpan<float> b, Span<float> y) =>
        Run(simd, function, new Operands(Pass.Value, a, b, y, y));

    /// <summary>target += dy times the derivative of f in its first or second argument.</summary>
    public static void ZipGradient(
        Simd simd, Binary function, bool first, ReadOnlySpan<float> a, ReadOnlySpan<float> b, ReadOnlySpan<float> dy, Span<float> target) =>
        Run(simd, function, new Operands(first ? Pass.GradientA : Pass.GradientB, a, b, dy, target));

    private static void Run(Simd simd, Unary function, in Operands on)
    {
        switch (simd)
        {
            case Simd.Bits512: Run<Lanes512>(function, on); break;
            case Simd.Bits256: Run<Lanes256>(function, on); break;
            default: Run<Lanes128>(function, on); break;
        }
    }

    private static void Run(Simd simd, Binary function, in Operands on)
    {
        switch (simd)
        {
            case Simd.Bits512: Run<Lanes512>(function, on); break;
            case Simd.Bits256: Run<Lanes256>(function, on); break;
            default: Run<Lanes128>(function, on); break;
        }
    }

    private static void Run<T>(Unary function, in Operands on)
        where T : struct, ILanes<T>
    {
        switch (function)
        {
            case Unary.Exp: Run<T, ExpRule<T>>(on); break;
            case Unary.Log: Run<T, LogRule<T>>(on); break;
            case Unary.Tanh: Run<T, TanhRule<T>>(on); break;
            case Unary.Silu: Run<T, SiluRule<T>>(on); break;
            case Unary.Relu: Run<T, ReluRule<T>>(on); break;
            case Unary.Softplus: Run<T, SoftplusRule<T>>(on); break;
            case Unary.Sqrt: Run<T, SqrtRule<T>>(on); break;
            default: throw new ArgumentOutOfRangeException(nameof(function));
        }
    }

    private static void Run<T>(Binary function, in Operands on)
        where T : struct, ILanes<T>
    {
        switch (function)
        {
            case Binary.Add: Run<T, AddRule<T>>(on); break;
            case Binary.Subtract: Run<T, SubtractRule<T>>(on); break;
            case Binary.Multiply: Run<T, MultiplyRule<T>>(on); break;
            case Binary.Divide: Run<T, DivideRule<T>>(on); break;
            case Binary.Max: Run<T, MaxRule<T>>(on); break;
            case Binary.AtLeast: Run<T, AtLeastRule<T>>(on); break;
            default: throw new ArgumentOutOfRangeException(nameof(function));
        }
    }

    private static void Run<T, TRule>(in Operands on)
        where T : struct, ILanes<T>
        where TRule : struct, IRule<T>
    {
        int total = on.Full.Length, row = Math.Min(on.A.Length, on.B.Length), whole = row - (row % T.Count);
        for (var start = 0; start < total; start += row)
        {
            ReadOnlySpan<float> a = RowOf(on.A, start, row), b = RowOf(on.B, start, row), dy = on.Full.Slice(start, row);
            var target = on.Target.Length == row ? on.Target : on.Target.Slice(start, row);
            Loop<T, TRule>(on.Pass, ref MemoryMarshal.GetReference(a), ref MemoryMarshal.GetReference(b), ref MemoryMarshal.GetReference(dy), ref target[0], whole);
            if (whole < row)
            {
                Tail<T, TRule>(on.Pass, a[whole..], b[whole..], dy[whole..], target[whole..]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<float> RowOf(ReadOnlySpan<float> values, int start, int row) =>
        values.Length == row ? values : values.Slice(start, row);

    /// <summary>The last few elements, padded to a register so that they get the same arithmetic as the rest.</summary>
    private static void Tail<T, TRule>(Pass pass, ReadOnlySpan<float> a, ReadOnlySpan<float> b, ReadOnlySpan<float> dy, Span<float> target)
        where T : struct, ILanes<T>
        where TRule : struct, IRule<T>
    {
        Span<float> padded = stackalloc float[64];
        a.CopyTo(padded);
        b.CopyTo(padded[16..]);
        dy.CopyTo(padded[32..]);
        target.CopyTo(padded[48..]);
        Loop<T, TRule>(pass, ref padded[0], ref padded[16], ref padded[32], ref padded[48], T.Count);
        padded.Slice(48, target.Length).CopyTo(target);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Loop<T, TRule>(Pass pass, ref float a, ref float b, ref float dy, ref float target, nint length)
        where T : struct, ILanes<T>
        where TRule : struct, IRule<T>
    {
        if (pass == Pass.Value)
        {
            for (nint i = 0; i < length; i += T.Count)
            {
                T.Store(TRule.Value(T.Load(ref a, i), T.Load(ref b, i)), ref target, i);
            }

            return;
        }

        for (nint i = 0; i < length; i += T.Count)
        {
            T left = T.Load(ref a, i), right = T.Load(ref b, i);
            var slope = pass == Pass.GradientA ? TRule.SlopeA(left, right) : TRule.SlopeB(left, right);
            T.Store(T.MultiplyAdd(slope, T.Load(ref dy, i), T.Load(ref target, i)), ref target, i);
        }
    }

    /// <summary>The arguments of one call. Full has the size of the function's result.</summary>
    private readonly ref struct Operands(Pass pass, ReadOnlySpan<float> a, ReadOnlySpan<float> b, ReadOnlySpan<float> full, Span<float> target)
    {
        public readonly Pass Pass = pass;
        public readonly ReadOnlySpan<float> A = a, B = b, Full = full;
        public readonly Span<float> Target = target;
    }
}
