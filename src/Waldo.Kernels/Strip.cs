using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Waldo.Kernels;

/// <summary>One, two or four registers that a matrix product treats alike.</summary>
internal struct Strip<T, TWide>
    where T : struct, ILanes<T>
    where TWide : struct, IConstant
{
    private T _a, _b, _c, _d;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<T, TWide> Of(float value)
    {
        Strip<T, TWide> strip = default;
        strip._a = strip._b = strip._c = strip._d = T.Of(value);
        return strip;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<T, TWide> Load(ref float source, nint offset) => Load(ref source, offset, T.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<T, TWide> Load(ref float source, nint offset, nint step)
    {
        Strip<T, TWide> strip = default;
        ref var start = ref Unsafe.Add(ref source, offset);
        strip._a = T.Load(ref start, 0);
        if (TWide.Value > 1)
        {
            strip._b = T.Load(ref start, step);
        }

        if (TWide.Value > 2)
        {
            strip._c = T.Load(ref start, 2 * step);
            strip._d = T.Load(ref start, 3 * step);
        }

        return strip;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Store(ref float target, nint offset)
    {
        ref var start = ref Unsafe.Add(ref target, offset);
        T.Store(_a, ref start, 0);
        if (TWide.Value > 1)
        {
            T.Store(_b, ref start, T.Count);
        }

        if (TWide.Value > 2)
        {
            T.Store(_c, ref start, 2 * T.Count);
            T.Store(_d, ref start, 3 * T.Count);
        }
    }

    /// <summary>this += factor × other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T factor, Strip<T, TWide> other)
    {
        _a = T.MultiplyAdd(factor, other._a, _a);
        if (TWide.Value > 1)
        {
            _b = T.MultiplyAdd(factor, other._b, _b);
        }

        if (TWide.Value > 2)
        {
            _c = T.MultiplyAdd(factor, other._c, _c);
            _d = T.MultiplyAdd(factor, other._d, _d);
        }
    }

    /// <summary>Adds the sum of each of the four registers to one of four adjacent floats.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void AddSumsTo(ref float target) => (Vector128.LoadUnsafe(ref target) + Sums()).StoreUnsafe(ref target);

    /// <summary>The sum of each of the four registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vector128<float> Sums()
    {
        Vector128<float> a = T.Fold(_a), b = T.Fold(_b), c = T.Fold(_c), d = T.Fold(_d), sums;
        if (Sse.IsSupported)
        {
            var ab = Sse.UnpackLow(a, b) + Sse.UnpackHigh(a, b);
            var cd = Sse.UnpackLow(c, d) + Sse.UnpackHigh(c, d);
            sums = Sse.MoveLowToHigh(ab, cd) + Sse.MoveHighToLow(cd, ab);
        }
        else
        {
            sums = Vector128.Create(Vector128.Sum(a), Vector128.Sum(b), Vector128.Sum(c), Vector128.Sum(d));
        }

        return sums;
    }
}
