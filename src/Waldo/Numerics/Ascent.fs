namespace Waldo

/// Where an ascent stands. The directions are scaled so that the curvature along each is about 1.
[<NoEquality; NoComparison>]
type internal Ascending =
    {
        Point: float[]
        Height: float
        Directions: float[][]
        /// The last step and the slopes before it, both along the directions.
        Last: (float[] * float[]) option
        IsOver: bool
    }

/// Maximises many log-likelihoods together, so that a network sees large batches. It is BFGS on central differences,
/// with directions that scale themselves (Coope, "A conjugate direction implementation of the BFGS algorithm with
/// automatic scaling", 1989). Each result depends on its own problem alone.
module internal Ascent =
    /// The step of the differences, in standard deviations: far above a network's rounding error.
    [<Literal>]
    let private Probe = 0.15

    /// A climb ends when a step gains less log-likelihood than this, or after so many steps.
    [<Literal>]
    let private Tolerance = 2e-4

    [<Literal>]
    let private MostSteps = 25

    /// No direction grows longer than this. Points are angles, of which a quarter turn spans an axis.
    [<Literal>]
    let private Longest = 0.7

    let private moved (point: float[]) (by: float) (direction: float[]) : float[] =
        Array.init point.Length (fun i -> point[i] + by * direction[i])

    let private combined (directions: float[][]) (weights: float[]) : float[] =
        Array.fold2 moved (Array.zeroCreate directions[0].Length) weights directions

    let private probes (climb: Ascending) : float[][] =
        climb.Directions
        |> Array.collect (fun own -> [| moved climb.Point Probe own; moved climb.Point -Probe own |])

    /// New directions from the heights at the probes, with the slopes along them.
    let private reorient (climb: Ascending) (heights: float[]) : float[][] * float[] =
        let measure (i: int) (direction: float[]) =
            let up, down = heights[2 * i], heights[2 * i + 1]

            if System.Double.IsFinite(up - down) then
                let curvature = (2.0 * climb.Height - up - down) / (Probe * Probe)

                let scale =
                    min (1.0 / sqrt (max 0.1 curvature)) (Longest / (1e-300 + sqrt (Numeric.dot direction direction)))

                scale, scale * (up - down) / (2.0 * Probe)
            else
                0.3, 0.0

        let scales, slopes = Array.mapi measure climb.Directions |> Array.unzip
        let directions = Array.map2 (fun scale -> Array.map ((*) scale)) scales climb.Directions

        match climb.Last with
        | Some(last, before) ->
            let step, fall =
                Array.map2 (/) last scales, Array.map3 (fun scale old now -> scale * old - now) scales before slopes

            let bend, length = Numeric.dot step fall, Numeric.dot step step

            if bend > 0.01 * length then
                let v = Array.map2 (fun s y -> s / sqrt (length * bend) - y / bend) step fall
                let along = combined directions step

                Array.map2 (fun own weight -> moved own weight along) directions v,
                moved slopes (Numeric.dot step slopes) v
            else
                directions, slopes
        | None -> directions, slopes

    let private shares: float[] = [| 1.0; 0.3 |]

    /// The best points from starts, each with its height and directions. `heights` scores points, each with the number
    /// of its problem, as −∞ where they are not allowed.
    let maximise
        (heights: (int * float[])[] -> float[])
        (starts: (float[] * float * float[][])[])
        : (float[] * float)[] =
        let climbs =
            starts
            |> Array.map (fun (point, height, directions) ->
                { Point = point
                  Height = height
                  Directions = directions
                  Last = None
                  IsOver = directions.Length = 0 || not (System.Double.IsFinite height) })

        let score (active: int[]) (points: float[][][]) =
            Array.map2 (fun problem -> Array.map (fun point -> problem, point)) active points
            |> Numeric.jointly heights

        for _ in 1..MostSteps do
            let active = Array.init climbs.Length id |> Array.filter (fun i -> not climbs[i].IsOver)
            let probed = active |> Array.map (fun i -> probes climbs[i])
            let around = score active probed
            let turned = Array.map2 (fun i -> reorient climbs[i]) active around

            let tried =
                (active, turned)
                ||> Array.map2 (fun i (directions, slopes) ->
                    let whole = combined directions slopes
                    shares |> Array.map (fun share -> moved climbs[i].Point share whole))

            score active tried
            |> Array.iteri (fun k reached ->
                let climb, (directions, slopes), all = climbs[active[k]], turned[k], Array.append reached around[k]
                let best = System.Array.IndexOf(all, Array.max all)
                let gain = all[best] - climb.Height

                climbs[active[k]] <-
                    { Point = if gain > 0.0 then (Array.append tried[k] probed[k])[best] else climb.Point
                      Height = max all[best] climb.Height
                      Directions = if gain > 0.0 then directions else Array.map (Array.map ((*) 0.3)) directions
                      Last =
                        if gain > 0.0 && best < shares.Length then
                            Some(Array.map ((*) shares[best]) slopes, slopes)
                        else
                            None
                      IsOver = gain < Tolerance && Numeric.dot slopes slopes < 100.0 * Tolerance })

        climbs |> Array.map (fun own -> own.Point, own.Height)
