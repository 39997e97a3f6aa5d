namespace Waldo

/// A line through the tested values, along which one data set's confidence set is wanted. Places run from 0 to 1.
[<NoEquality; NoComparison>]
type internal ToyPath =
    {
        Summary: float[]
        Context: Context
        ValuesAt: float -> float[]
        /// The nearest place that can be tested.
        Snap: float -> float
        /// The places to test first.
        First: float[]
        /// Their positions are places, so only a path along a whole axis has any.
        Suspects: Suspects
    }

/// Finds sets along paths with toys. All of a path is tested coarsely, whatever the learned calibration says. Between
/// tested places the statistic is known and the critical value is interpolated, which says where to test next.
module internal ToyLine =
    type private Nodes = (float * Verdict)[]

    /// An end is located to a quarter of its Monte Carlo error, or else to this share of the set's length.
    [<Literal>]
    let private Resolution = 0.001

    /// The places at which the statistic is looked at, between two tested ones.
    [<Literal>]
    let private Looks = 64

    /// Halving ends a search in far fewer rounds than this.
    [<Literal>]
    let private MostRounds = 60

    /// Places lie on a lattice whose step is a power of two, so that data sets with like ends share their toys.
    let private latticeStep (wanted: float) : float =
        2.0 ** floor (System.Math.Log2(max 1e-12 wanted))

    /// The critical value less the statistic at places between two nodes.
    let private margins
        (family: Family)
        (path: ToyPath)
        (threshold: Threshold)
        ((a, left): float * Verdict, (b, right): float * Verdict)
        (places: float[])
        : float[] =
        (places, family.Evaluator.Values (Array.create places.Length path.Summary) (Array.map path.ValuesAt places))
        ||> Array.map2 (fun place statistic ->
            let share = (place - a) / (b - a)

            (1.0 - share) * left.Critical threshold + share * right.Critical threshold
            - Family.straighten family statistic)

    /// The places to test next in a cell through which the p-value passes a threshold, each with whether it is likely
    /// to need all the toys.
    let private crossing
        (family: Family)
        (path: ToyPath)
        (round: int)
        (step: float)
        (threshold: Threshold)
        (cell: (float * Verdict) * (float * Verdict))
        : (float * bool) list =
        let (a, _), (b, _) = cell

        let margin (place: float) =
            (margins family path threshold cell [| place |])[0]

        let inside, outside = if margin a >= 0.0 then a, b else b, a

        let predicted =
            [ if margin inside >= 0.0 && margin outside < 0.0 then
                  let place = Search.boundary (0.25 * step) margin (inside, margin inside) (outside, margin outside)
                  yield! [ step * floor (place / step); step * ceil (place / step) ] ]
            |> List.map path.Snap
            |> List.filter (fun place -> a < place && place < b)

        [ for place in predicted do
              place, true
          // Interpolation misleads where critical values jump, as with discrete data or at a constraint.
          if round > 2 || predicted.IsEmpty then
              for share in [ 0.25; 0.5; 0.75 ] do
                  path.Snap(step * System.Math.Round((a + share * (b - a)) / step)), false ]
        |> List.filter (fun (place, _) -> b - a > 1.5 * step && a < place && place < b)

    /// A piece between rejected nodes shows as a dip of the statistic towards the critical value, or as a node whose
    /// critical value rises towards the statistic.
    let private approaches (family: Family) (path: ToyPath) (step: float) (nodes: Nodes) : float list =
        let found =
            Array.pairwise nodes
            |> Array.map (fun ((a, left), (b, right) as cell) ->
                if left.Accepts || right.Accepts then
                    [||]
                else
                    margins family path Threshold.Level cell (Numeric.linspace a b Looks)
                    |> Array.map (fun margin -> if System.Double.IsNaN margin then -infinity else margin))

        let isPeak (node: int) =
            node > 0
            && node < found.Length
            && found[node - 1].Length * found[node].Length > 0
            && (snd nodes[node]).Score < -2.0
            && found[node][0] > max found[node - 1].[0] (Array.last found[node])
            && found[node][0] > 0.5 * min found[node - 1].[0] (Array.last found[node])

        [ for cell, looks in Array.indexed found do
              let a, b = fst nodes[cell], fst nodes[cell + 1]

              if looks.Length > 0 && b - a > 1.5 * step then
                  let best, atEnds = Array.max looks, max looks[0] (Array.last looks)

                  if best > 0.5 * atEnds && best > atEnds then
                      a + (b - a) * float (System.Array.IndexOf(looks, best)) / float (Looks - 1)
                  elif isPeak cell || isPeak (cell + 1) then
                      0.5 * (a + b) ]
        |> List.map (fun place -> path.Snap(step * System.Math.Round(place / step)))

    /// The critical value and its error that the nodes suggest for a place.
    let private expected (nodes: Nodes) (position: float[]) : float * float =
        let above = max 1 (min (nodes.Length - 1) (Numeric.countBelow (Array.map fst nodes) position[0]))
        let (a, left), (b, right) = nodes[above - 1], nodes[above]
        let share = (position[0] - a) / (b - a)

        (1.0 - share) * left.Critical Threshold.Level + share * right.Critical Threshold.Level,
        max left.Error right.Error

    let private next (family: Family) (path: ToyPath) (round: int) (nodes: Nodes) : (float * bool)[] =
        let pieces = PathEnds.pieces nodes
        let length = pieces |> List.sumBy (fun (low, high) -> high.Outside - low.Outside)
        let finest = Resolution * (if length > 0.0 then length else 0.25)

        [ for low, high in pieces do
              for edge in [ low; high ] do
                  for cell, threshold in edge.Cells do
                      let step = latticeStep (max finest (edge.Error * (if threshold.IsLevel then 0.25 else 1.0)))
                      yield! crossing family path round step threshold (nodes[cell], nodes[cell + 1])

          for place in approaches family path (latticeStep finest) nodes do
              place, false

          if round = 0 && nodes.Length > 1 then
              for position in Suspects.choose family path.Summary (expected nodes) path.Suspects do
                  position[0], false ]
        |> List.distinctBy fst
        |> List.filter (fun (place, _) -> nodes |> Array.forall (fst >> (<>) place))
        |> Array.ofList

    /// For each path, the places that were tested, in order. The paths advance together, so that each round of toys
    /// serves them all.
    let find (family: Family) (settle: Enquiry[] -> Verdict[]) (paths: ToyPath[]) : (float * Verdict)[][] =
        let rec refine (round: int) (known: Nodes[]) (wanted: (float * bool)[][]) =
            let enquiries (path: ToyPath) =
                Array.map (fun (place, thorough) ->
                    { Summary = path.Summary
                      Context = path.Context
                      Values = path.ValuesAt place
                      Thorough = thorough })

            let verdicts = Numeric.jointly settle (Array.map2 enquiries paths wanted)

            let nodes =
                Array.init paths.Length (fun i ->
                    Array.append known[i] (Array.zip (Array.map fst wanted[i]) verdicts[i]) |> Array.sortBy fst)

            let further =
                Cores.init paths.Length (fun i ->
                    if wanted[i].Length = 0 then [||] else next family paths[i] round nodes[i])

            if round = MostRounds || Array.forall Array.isEmpty further then
                nodes
            else
                refine (round + 1) nodes further

        paths
        |> Array.map (fun path ->
            path.First |> Array.map path.Snap |> Array.distinct |> Array.map (fun place -> place, false))
        |> refine 0 (Array.create paths.Length [||])
