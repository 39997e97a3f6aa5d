namespace Waldo

open System

/// The moments of one list of draws or events. A mean over warped draws blurs them where the list lies far out in the
/// tails, or is far narrower than others, so a network is given them as well.
module internal SampleMoments =
    /// The most columns whose correlations are included.
    [<Literal>]
    let private MostCorrelated = 4

    let private pairs (columns: int) : (int * int)[] =
        [| if columns <= MostCorrelated then
               for i in 0 .. columns - 1 do
                   for j in 0 .. i - 1 -> i, j |]

    let layout (columns: int) : Layout =
        Layout.columns (Layout.defaultNames (4 * columns + (pairs columns).Length))

    /// Each column's mean, then its log deviation, then Fisher's z of each pair, then each column's extremes, which
    /// are all that matters where a distribution has an edge. All are finite for any list.
    let ofList (stride: int) (row: float[]) : float[] =
        let count = row.Length / stride

        let columns =
            Array.init stride (fun column ->
                Array.init count (fun i -> Numeric.clamp -1e100 1e100 row[i * stride + column]))

        let means = columns |> Array.map (fun own -> Array.sum own / float (max 1 count))
        let centred = Array.map2 (fun mean -> Array.map (fun value -> value - mean)) means columns
        let lengths = centred |> Array.map (fun own -> 1e-100 + sqrt (Numeric.dot own own))

        [| yield! means
           for length in lengths -> log (length / sqrt (float (max 1 count)))
           for i, j in pairs stride ->
               Math.Atanh(0.999_999_999 * Numeric.dot centred[i] centred[j] / lengths[i] / lengths[j])
           for column in columns do
               yield! if count = 0 then [ 0.0; 0.0 ] else [ Array.min column; Array.max column ] |]
