using System.Runtime.CompilerServices;

namespace Waldo.Kernels;

/// <summary>Elementary functions to a few units in the last place, saturating so that they stay finite.</summary>
internal static class LaneMath
{
    /// <summary>1.5 × 2²³: adding it rounds a small float to a whole number and leaves that in the low bits.</summary>
    public const float Rounder = 12582912f;

    /// <summary>The bits of √½.</summary>
    public const int RootHalfBits = 0x3F3504F3;

    /// <summary>
    /// e^x with x held to ±40, so that products of two results are neither infinite nor subnormal (which is slow).
    /// It is 2^n times a Taylor polynomial of the rest.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Exp<T>(T x)
        where T : struct, ILanes<T>
    {
        x = T.Min(T.Of(40f), T.Max(T.Of(-40f), x));
        var rounded = T.MultiplyAdd(x, T.Of(1.44269504f), T.Of(Rounder));
        var r = T.MultiplyAdd(rounded - T.Of(Rounder), T.Of(-0.693147181f), x);
        var p = T.MultiplyAdd(r, T.Of(1f / 720), T.Of(1f / 120));
        p = T.MultiplyAdd(p, r, T.Of(1f / 24));
        p = T.MultiplyAdd(p, r, T.Of(1f / 6));
        p = T.MultiplyAdd(p, r, T.Of(0.5f));
        p = T.MultiplyAdd(p, r, T.Of(1f));
        return T.MultiplyAdd(p, r, T.Of(1f)) * T.PowerOfTwo(rounded);
    }

    /// <summary>ln x with x held above 10⁻³⁰, by the series of 2 artanh((m − 1) / (m + 1)) on the mantissa m.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Log<T>(T x)
        where T : struct, ILanes<T>
    {
        var m = T.Split(T.Max(T.Of(1e-30f), x), out var exponent);
        var s = (m - T.Of(1f)) / (m + T.Of(1f));
        var square = s * s;
        var p = T.MultiplyAdd(square, T.Of(2f / 7), T.Of(2f / 5));
        p = T.MultiplyAdd(p, square, T.Of(2f / 3));
        p = T.MultiplyAdd(p, square, T.Of(2f));

        // x − x is 0, unless x is infinite or NaN: then the result must not look like a number.
        return T.MultiplyAdd(exponent, T.Of(0.693147181f), T.MultiplyAdd(p, s, x - x));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Logistic<T>(T x)
        where T : struct, ILanes<T> => T.Of(1f) / (T.Of(1f) + Exp(T.Of(0f) - x));
}
