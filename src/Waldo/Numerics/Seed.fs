namespace Waldo

open System
open System.Runtime.CompilerServices
open MathNet.Numerics.Distributions

/// SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014).
module internal SplitMix =
    [<Literal>]
    let Gamma = 0x9E3779B97F4A7C15UL

    let mix (state: uint64) : uint64 =
        let a = (state ^^^ (state >>> 30)) * 0xBF58476D1CE4E5B9UL
        let b = (a ^^^ (a >>> 27)) * 0x94D049BB133111EBUL
        b ^^^ (b >>> 31)

/// A System.Random whose stream is SplitMix64, so that it is the same on every .NET version.
[<Sealed>]
type internal SplitMixRandom(start: uint64) =
    inherit Random(0)
    let mutable state = start

    /// Goes to the start of another stream, which is far cheaper than making a generator.
    member _.Restart(bits: uint64) : unit = state <- bits

    member _.NextBits() : uint64 =
        state <- state + SplitMix.Gamma
        SplitMix.mix state

    override this.Sample() : float =
        (float (int64 (this.NextBits() >>> 12)) + 0.5) / 4503599627370496.0

    override this.NextDouble() : float = this.Sample()

    override this.NextSingle() : float32 =
        float32 (int (this.NextBits() >>> 40)) / 16777216.0f

    override this.NextInt64(low: int64, high: int64) : int64 =
        ArgumentOutOfRangeException.ThrowIfGreaterThan(low, high)
        let mutable rest = 0UL
        low + int64 (Math.BigMul(this.NextBits(), uint64 (high - low), &rest))

    override this.NextInt64(high: int64) : int64 = this.NextInt64(0L, high)
    override this.NextInt64() : int64 = this.NextInt64(0L, Int64.MaxValue)

    override this.Next(low: int, high: int) : int =
        int (this.NextInt64(int64 low, int64 high))

    override this.Next(high: int) : int = this.Next(0, high)
    override this.Next() : int = this.Next(0, Int32.MaxValue)

    override this.NextBytes(buffer: Span<byte>) : unit =
        for i in 0 .. buffer.Length - 1 do
            buffer[i] <- byte (this.NextBits() >>> 56)

    override this.NextBytes(buffer: byte[]) : unit = this.NextBytes(Span buffer)

/// The source of all randomness: an immutable value that splits into independent streams.
[<Struct>]
type Seed =
    internal
        { Bits: uint64 }

    /// The seed's number.
    override this.ToString() : string = $"seed {int64 this.Bits}"

/// Making and splitting seeds.
[<RequireQualifiedAccess>]
module Seed =
    /// The seed for a number. Equal numbers give equal results, at any thread count.
    let ofInt (value: int) : Seed = { Bits = uint64 value }

    /// The seed of an independent stream, which depends on the parent and the index alone.
    let split (index: int) (seed: Seed) : Seed =
        { Bits = SplitMix.mix (SplitMix.mix (seed.Bits + SplitMix.Gamma) + SplitMix.Gamma * (uint64 index + 1UL)) }

    /// A fresh generator at the start of the seed's stream. Its NextDouble is never exactly 0 or 1.
    let random (seed: Seed) : Random = SplitMixRandom seed.Bits

/// Draws that most simulators need and System.Random lacks.
[<Extension; AbstractClass; Sealed>]
type RandomExtensions =
    /// A draw from the standard normal distribution.
    [<Extension>]
    static member NextNormal(random: Random) : float = Normal.Sample(random, 0.0, 1.0)

    /// A draw from the Poisson distribution with the given mean, which may be 0.
    [<Extension>]
    static member NextPoisson(random: Random, mean: float) : int =
        if mean = 0.0 then 0 else Poisson.Sample(random, mean)

    /// A draw from the exponential distribution with the given mean.
    [<Extension>]
    static member NextExponential(random: Random, mean: float) : float = Exponential.Sample(random, 1.0 / mean)

    /// A draw from the gamma distribution whose mean is `shape` times `scale`.
    [<Extension>]
    static member NextGamma(random: Random, shape: float, scale: float) : float =
        Gamma.Sample(random, shape, 1.0 / scale)

    /// A draw from the beta distribution whose mean is a / (a + b).
    [<Extension>]
    static member NextBeta(random: Random, a: float, b: float) : float = Beta.Sample(random, a, b)

    /// A draw from Student's t distribution.
    [<Extension>]
    static member NextStudentT(random: Random, freedom: float) : float =
        StudentT.Sample(random, 0.0, 1.0, freedom)

    /// The successes in so many trials, each with the same chance.
    [<Extension>]
    static member NextBinomial(random: Random, trials: int, chance: float) : int =
        // Math.NET runs every trial. Drawing the median of their uniform numbers settles half at once (Devroye, 1986, X.4).
        let rec count (settled: int) (left: int) (p: float) =
            if left <= 40 then
                settled + Binomial.Sample(random, p, left)
            else
                let rank = left / 2 + 1
                let median = Beta.Sample(random, float rank, float (left - rank + 1))

                if median < p then
                    count (settled + rank) (left - rank) ((p - median) / (1.0 - median))
                else
                    count settled (rank - 1) (p / median)

        count 0 trials chance
