namespace Waldo

open System.Collections.Generic

/// The p-values of some parameter values for one data set, in their order. NaN stands for values outside the space.
[<Sealed>]
[<StructuredFormatDisplay("{Shown}")>]
type ConfidenceCurve internal (pValues: float[], warnings: Warning list) =
    /// A copy of the p-values.
    member _.PValues: float[] = Array.copy pValues

    /// The number of p-values.
    member _.Length: int = pValues.Length

    /// The p-value at a place in the list, counted from 0.
    member _.Item
        with get (index: int): float = pValues[index]

    /// Reasons to doubt the curve, each at the worst of its points.
    member _.Warnings: Warning list = warnings

    member private this.Shown: string = this.ToString()

    /// The p-values, then each warning on a line.
    override _.ToString() : string =
        Problem.list (Seq.map Problem.number pValues) + Problem.warningLines warnings

    interface IReadOnlyList<float> with
        member _.Count = pValues.Length

        member _.Item
            with get index = pValues[index]

        member _.GetEnumerator() : IEnumerator<float> = (pValues :> float seq).GetEnumerator()
        member _.GetEnumerator() : System.Collections.IEnumerator = pValues.GetEnumerator()
