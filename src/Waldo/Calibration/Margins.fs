namespace Waldo

/// One test, as its margins see it.
[<NoEquality; NoComparison>]
type internal Widening =
    {
        Values: float[]
        /// Whether those are all of the parameters.
        IsWhole: bool
        IsWorstCase: bool
        IsConservative: bool
        /// Makes one distribution from those of the slice.
        Join: Null[] -> Null
    }

/// What is done about the uncertainty of a learned distribution. A model keeps those that it was fitted with.
[<NoEquality; NoComparison>]
type internal Margins =
    {
        /// The standard errors that critical values allow for.
        Allowance: float
        /// No p-value is given below the chance that leaves this many of the calibration rows beyond it.
        TailRows: float
        /// Whether narrow gaps in the intervals of discrete data are filled.
        FillsGaps: bool
        /// The distribution of a test, from those of its slice.
        Widen: Widening -> Null[] -> Null
    }

/// The allowance. Where the normal score of a critical value has the standard error s, it is raised by
/// max(0, k s − t). An error of k s then leaves coverage within t, which is twice the tolerance of diagnostics.
module internal Margins =
    /// The rows beyond a level without which it is refused.
    [<Literal>]
    let FewestBeyond = 10.0

    /// The standard errors that the conservative form adds: the upper end of a one-sided 95% interval.
    [<Literal>]
    let Conservative = 1.645

    /// The level at which s is stated. From 68% to 99% the allowance, in standard errors, hardly changes.
    [<Literal>]
    let Typical = 0.9

    let private typicalScore: float = Numeric.normalQuantile Typical

    let private tolerance: float =
        typicalScore - Numeric.normalQuantile (Typical - 2.0 * Scan.tolerance Typical)

    /// s, for a distribution that is as certain as so many rows at the very point would make it.
    let error (rows: float) : float =
        sqrt (Null.scoreVariance typicalScore / max 1.0 rows)

    /// The rows that give a variance s².
    let rowsOf (variance: float) : float =
        Null.scoreVariance typicalScore / variance

    let apply (deviations: float) (inner: Null) : Null =
        if deviations > 0.0 then Null.cautious deviations inner else inner

    /// Atoms are meant to cover at least at the level, so their share gets no tolerance. They need only half of k, since
    /// an error matters only where the exact construction has nothing to spare.
    let private widen (allowance: float) (test: Widening) (nulls: Null[]) : Null =
        let joined, atoms = test.Join nulls, nulls |> Array.fold (fun most one -> max most one.AtomShare) 0.0
        let s = if allowance > 0.0 then error joined.EffectiveRows else 0.0

        let allowed =
            if s > 0.0 then
                max 0.0 ((1.0 - 0.5 * atoms) * allowance - (1.0 - atoms) * tolerance / s)
            else
                0.0

        match allowed + (if test.IsConservative then Conservative else 0.0) with
        | 0.0 -> joined
        // A smooth fit errs mostly in its location, which moves low levels as far as the typical one.
        | deviations -> Null.cautiousBeyond ((1.0 - atoms) * allowed * s) deviations joined

    let create (allowance: float) (tailRows: float) : Margins =
        { Allowance = allowance
          TailRows = tailRows
          FillsGaps = true
          Widen = widen allowance }

    /// For a null source that does not come from stored rows.
    let none: Margins = create 0.0 0.0

    /// For a calibrator that is taken at its word.
    let usual: Margins = create 0.0 FewestBeyond

    /// For one that knows its own uncertainty. An error of 2.25 s is to be expected at one place in a hundred.
    let allowing: Margins = create 2.25 FewestBeyond

    /// From this s on, the allowance costs a 90% test half of its error rate, and a rare error still exceeds it.
    [<Literal>]
    let Doubtful = 0.2

    let isDoubtful (margins: Margins) (distribution: Null) : bool =
        margins.Allowance > 0.0 && error distribution.EffectiveRows > Doubtful

    /// Says so if a distribution is so uncertain, with what that does at a level.
    let doubts (margins: Margins) (level: float) (distribution: Null) : Warning list =
        [ if isDoubtful margins distribution then
              let s, z = error distribution.EffectiveRows, Numeric.normalQuantile level
              let aim = Numeric.normalCdf (z + max 0.0 (margins.Allowance * s - tolerance))

              Warning(
                  "uncertain-calibration",
                  $"Near these parameter values the statistic's distribution changes faster than the calibration rows can follow. To allow for that, a {Problem.percent level} set aims at {Problem.share aim} there, so it is larger than it need be, and may still fall short in places. Add calibration rows there. {Problem.remedy}",
                  s
              ) ]
