using System.Runtime.Intrinsics;

namespace Waldo.Kernels;

/// <summary>One SIMD register of floats. Each kernel is written once against this and compiled for every width.</summary>
internal interface ILanes<T>
    where T : struct, ILanes<T>
{
    static abstract int Count { get; }

    static abstract T Of(float value);

    static abstract T Load(ref float source, nint offset);

    static abstract void Store(T value, ref float target, nint offset);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    /// <summary>a × b + c, fused where the processor can.</summary>
    static abstract T MultiplyAdd(T a, T b, T c);

    /// <summary>The larger value; on x86, b where either is NaN.</summary>
    static abstract T Max(T a, T b);

    /// <summary>The smaller value; on x86, b where either is NaN.</summary>
    static abstract T Min(T a, T b);

    static abstract T Sqrt(T a);

    /// <summary>value where a ≥ b, and 0 elsewhere.</summary>
    static abstract T WhereAtLeast(T a, T b, T value);

    /// <summary>2^n, for n held in the low bits of a float to which <see cref="LaneMath.Rounder"/> was added.</summary>
    static abstract T PowerOfTwo(T rounded);

    /// <summary>Splits a positive value into 2^exponent and a returned factor in [√½, √2).</summary>
    static abstract T Split(T value, out T exponent);

    /// <summary>Four partial sums that add up to the sum of all lanes.</summary>
    static abstract Vector128<float> Fold(T value);
}

/// <summary>A number known when a kernel is compiled, so that branches on it cost nothing.</summary>
internal interface IConstant
{
    static abstract int Value { get; }
}

internal readonly struct One : IConstant
{
    public static int Value => 1;
}

internal readonly struct Two : IConstant
{
    public static int Value => 2;
}

internal readonly struct Four : IConstant
{
    public static int Value => 4;
}

/// <summary>The register width that a kernel uses.</summary>
internal enum Simd
{
    Bits128,
    Bits256,
    Bits512,
}

/// <summary>What this processor offers.</summary>
internal static class Hardware
{
    /// <summary>The widest accelerated registers.</summary>
    public static Simd Widest =>
        Vector512.IsHardwareAccelerated ? Simd.Bits512 : Vector256.IsHardwareAccelerated ? Simd.Bits256 : Simd.Bits128;
}
