using System.Runtime.CompilerServices;

namespace Waldo.Kernels;

/// <summary>The constants of one AdamW step.</summary>
/// <param name="Scale">Multiplies the gradient, for clipping.</param>
/// <param name="Rate">The learning rate, with both bias corrections folded in.</param>
/// <param name="Keep">What weight decay leaves of each weight.</param>
/// <param name="Blend">The share of the new weights in their running average.</param>
internal readonly record struct AdamStep(float Scale, float Rate, float Keep, float Blend);

/// <summary>
/// AdamW (Loshchilov and Hutter, 2019) with a running average of the weights, in one pass. All arrays have the same
/// length, a multiple of 16.
/// </summary>
internal sealed class AdamW(float[] initial)
{
    public const float Beta1 = 0.9f, Beta2 = 0.99f, Epsilon = 1e-8f;

    private readonly float[] _first = new float[initial.Length], _second = new float[initial.Length];

    public float[] Weights { get; } = [.. initial];

    public float[] Average { get; } = [.. initial];

    /// <summary>The squared length of a gradient.</summary>
    public static float SquaredNorm(Simd simd, ReadOnlySpan<float> gradient) => simd switch
    {
        Simd.Bits512 => Products.Dot<Lanes512>(gradient, gradient),
        Simd.Bits256 => Products.Dot<Lanes256>(gradient, gradient),
        _ => Products.Dot<Lanes128>(gradient, gradient),
    };

    public void Step(Simd simd, float[] gradient, AdamStep step)
    {
        Products.Require(gradient.Length == Weights.Length && gradient.Length % 16 == 0);
        switch (simd)
        {
            case Simd.Bits512: Step<Lanes512>(gradient, step); break;
            case Simd.Bits256: Step<Lanes256>(gradient, step); break;
            default: Step<Lanes128>(gradient, step); break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Step<T>(float[] gradient, AdamStep step)
        where T : struct, ILanes<T>
    {
        ref float g = ref gradient[0], m = ref _first[0], v = ref _second[0], w = ref Weights[0], mean = ref Average[0];
        for (nint i = 0; i < gradient.Length; i += T.Count)
        {
            var slope = T.Load(ref g, i) * T.Of(step.Scale);
            var first = T.MultiplyAdd(T.Load(ref m, i), T.Of(Beta1), slope * T.Of(1 - Beta1));
            var second = T.MultiplyAdd(T.Load(ref v, i), T.Of(Beta2), slope * slope * T.Of(1 - Beta2));
            var weight = (T.Load(ref w, i) * T.Of(step.Keep)) - (T.Of(step.Rate) * first / (T.Sqrt(second) + T.Of(Epsilon)));
            var average = T.Load(ref mean, i);

            // Moments of unused weights decay towards subnormal numbers, which are slow: cut them off first.
            T.Store(T.WhereAtLeast(T.Max(first, T.Of(0f) - first), T.Of(1e-25f), first), ref m, i);
            T.Store(T.Max(T.Of(1e-30f), second), ref v, i);
            T.Store(weight, ref w, i);
            T.Store(T.MultiplyAdd(weight - average, T.Of(step.Blend), average), ref mean, i);
        }
    }
}
