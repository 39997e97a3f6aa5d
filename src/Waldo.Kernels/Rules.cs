using System.Runtime.CompilerServices;

namespace Waldo.Kernels;

/// <summary>A function of one value. The derivatives of the saturating ones ignore their saturation.</summary>
internal enum Unary
{
    Exp,
    Log,
    Tanh,
    Silu,
    Relu,
    Softplus,
    Sqrt,
}

/// <summary>A function of two values. AtLeast is 1 where a ≥ b, and 0 elsewhere.</summary>
internal enum Binary
{
    Add,
    Subtract,
    Multiply,
    Divide,
    Max,
    AtLeast,
}

/// <summary>A function and its derivatives, for a kernel to inline.</summary>
internal interface IRule<T>
    where T : struct, ILanes<T>
{
    /// <summary>The function. One of a single value ignores b.</summary>
    static abstract T Value(T a, T b);

    /// <summary>The derivative in a. For a function of one value, b is the function's value.</summary>
    static abstract T SlopeA(T a, T b);

    /// <summary>The derivative in b.</summary>
    static virtual T SlopeB(T a, T b) => T.Of(0f);
}

internal readonly struct ExpRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => LaneMath.Exp(a);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => b;
}

internal readonly struct LogRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => LaneMath.Log(a);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(1f) / T.Max(T.Of(1e-30f), a);
}

internal readonly struct TanhRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.MultiplyAdd(T.Of(2f), LaneMath.Logistic(a + a), T.Of(-1f));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(1f) - (b * b);
}

internal readonly struct SiluRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => a * LaneMath.Logistic(a);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.MultiplyAdd(LaneMath.Logistic(a), T.Of(1f) - b, b);
}

internal readonly struct ReluRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.Max(T.Of(0f), a);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.WhereAtLeast(b, T.Of(1e-30f), T.Of(1f));
}

internal readonly struct SoftplusRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.Max(T.Of(0f), a) + LaneMath.Log(T.Of(1f) + LaneMath.Exp(T.Min(a, T.Of(0f) - a)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => LaneMath.Logistic(a);
}

internal readonly struct SqrtRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.Sqrt(T.Max(T.Of(0f), a));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(0.5f) / T.Max(T.Of(1e-15f), b);
}

internal readonly struct AddRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => a + b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(1f);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => T.Of(1f);
}

internal readonly struct SubtractRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => a - b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(1f);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => T.Of(-1f);
}

internal readonly struct MultiplyRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => a * b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => a;
}

internal readonly struct DivideRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => a / b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(1f) / b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => T.Of(0f) - (a / (b * b));
}

internal readonly struct MaxRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.Max(a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.WhereAtLeast(a, b, T.Of(1f));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => T.Of(1f) - T.WhereAtLeast(a, b, T.Of(1f));
}

internal readonly struct AtLeastRule<T> : IRule<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Value(T a, T b) => T.WhereAtLeast(a, b, T.Of(1f));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeA(T a, T b) => T.Of(0f);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SlopeB(T a, T b) => T.Of(0f);
}
