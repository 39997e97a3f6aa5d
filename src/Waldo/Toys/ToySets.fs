namespace Waldo

/// One data set, with the set that the learned calibration gives it, which says where to look first.
[<NoEquality; NoComparison>]
type internal Lead = { Summary: float[]; Context: Context; Learned: Region }

/// A set that toys have settled. Errors are Monte Carlo errors, in the parameters' units.
[<NoEquality; NoComparison>]
type internal Settled =
    {
        Region: Region
        LowerErrors: float[]
        UpperErrors: float[]
        /// Those of the ends of each of the region's intervals.
        IntervalErrors: (float * float) list
        /// Whether all of the space was searched.
        IsWhole: bool
        /// The values that were tested. What lies between them is inferred.
        Tested: int
        HasFailures: bool
    }

/// Confidence sets from toys, in any number of dimensions.
module internal ToySets =
    /// The cells in which an axis is first tested, and a ray.
    [<Literal>]
    let private AxisCells = 32

    [<Literal>]
    let private RayCells = 8

    /// How far a ray reaches, in multiples of the learned set's own reach.
    [<Literal>]
    let private RayReach = 64.0

    let private distance (axis: Axis) (a: float) (b: float) : float = abs (axis.Nearest a - axis.Nearest b)

    /// Positions that may be in the set.
    let hints (family: Family) (lead: Lead) : float[][] =
        Array.append (Numeric.thin 32 (Family.starts family lead.Summary)) lead.Learned.Inside

    let private empty (d: int) (verdicts: Verdict[]) : Settled =
        { Region = Region.empty
          LowerErrors = Array.create d nan
          UpperErrors = Array.create d nan
          IntervalErrors = []
          IsWhole = d <= Outline.MostGridded
          Tested = verdicts.Length
          HasFailures = verdicts |> Array.exists _.HasFailures }

    let private lines
        (family: Family)
        (suspects: Suspects)
        (settle: Enquiry[] -> Verdict[])
        (leads: Lead[])
        : Settled[] =
        let axis = family.Axes[0]

        let path (lead: Lead) : ToyPath =
            { Summary = lead.Summary
              Context = lead.Context
              ValuesAt = fun place -> [| axis.Coordinate.ValueAt place |]
              Snap = axis.Coordinate.Snap
              Suspects = suspects
              First =
                [| yield! axis.Coordinate.Nodes(0.0, 1.0, AxisCells)
                   yield! Array.concat (Numeric.thin 8 (Family.starts family lead.Summary))
                   for low, high in lead.Learned.Intervals -> 0.5 * (low + high) |] }

        // An end is rounded outwards, to the first rejected value, unless no value lies between the two.
        let report (edge: PathEnd) =
            let error =
                distance axis edge.Inside (edge.Inside + (if edge.Inside > 0.5 then -edge.Error else edge.Error))

            if axis.Coordinate.IsContinuous then
                edge.Outside, max error (distance axis edge.Inside edge.Outside)
            else
                edge.Inside, error

        ToyLine.find family settle (Array.map path leads)
        |> Array.map (fun nodes ->
            let pieces, blank = PathEnds.pieces nodes, empty 1 (Array.map snd nodes)

            let intervals, errors =
                List.unzip
                    [ for low, high in pieces ->
                          (fst (report low), fst (report high)), (snd (report low), snd (report high)) ]

            if pieces.IsEmpty then
                blank
            else
                { blank with
                    Region =
                        Region.ofIntervals
                            axis
                            intervals
                            [| for low, high in pieces do
                                   yield! [ low.Inside; high.Inside ] |]
                    LowerErrors = [| fst errors.Head |]
                    UpperErrors = [| snd (List.last errors) |]
                    IntervalErrors = errors })

    /// The complete mesh of each data set, in two or three dimensions.
    let meshes (family: Family) (suspects: Suspects) (settle: Enquiry[] -> Verdict[]) (leads: Lead[]) : ToyMesh[] =
        let all =
            leads
            |> Array.map (fun lead -> ToyMesh(family, lead.Summary, lead.Context, hints family lead, suspects))

        ToyMesh.Complete(settle, all)
        all

    let private ofMesh (family: Family) (mesh: ToyMesh) : Settled =
        let find (threshold: Threshold) =
            Mesh.find (mesh.Acceptance threshold) mesh.Starts true

        let region, outer, blank =
            find Threshold.Level, find Threshold.Below, empty family.Axes.Length mesh.Verdicts

        let error (axis: Axis) (a: float) (b: float) = 0.5 * distance axis a b

        if region.Pieces = 0 || outer.Pieces = 0 then
            { blank with Region = region }
        else
            { blank with
                Region = region
                LowerErrors = Array.map3 error family.Axes region.Low outer.Low
                UpperErrors = Array.map3 error family.Axes region.High outer.High }

    /// Follows a ray from the middle of the learned set through its lowest and highest point along each axis, and tests
    /// the suspects.
    let private rays (family: Family) (suspects: Suspects) (settle: Enquiry[] -> Verdict[]) (lead: Lead) : Settled =
        let axes, inside = family.Axes, lead.Learned.Inside
        let centre = Array.append (hints family lead) [| Array.create axes.Length 0.5 |] |> Array.head

        let towards (i: int) (sign: float) =
            match inside with
            | [||] -> Array.updateAt i (centre[i] + sign / RayReach) centre
            | _ -> inside |> Array.maxBy (fun position -> sign * position[i])

        let positionAt (through: float[]) (place: float) =
            Array.map2
                (fun from own -> Numeric.clamp 0.0 1.0 (from + ((RayReach + 1.0) ** place - 1.0) * (own - from)))
                centre
                through
            |> Axes.snap axes

        let aims =
            [| for i in 0 .. axes.Length - 1 do
                   yield! [ towards i -1.0; towards i 1.0 ] |]

        let path (through: float[]) : ToyPath =
            { Summary = lead.Summary
              Context = lead.Context
              ValuesAt = positionAt through >> Axes.valuesAt axes
              Snap = id
              Suspects = [||]
              First = Numeric.linspace 0.0 1.0 (RayCells + 1) }

        let found = ToyLine.find family settle (Array.map path aims)

        let tested = Array.collect (Array.map snd) found

        let typical =
            tested
            |> Array.map _.Critical(Threshold.Level)
            |> Array.filter System.Double.IsFinite
            |> Array.append [| 0.0 |]
            |> Numeric.sorted
            |> Numeric.quantile 0.5

        let probes = Suspects.choose family lead.Summary (fun _ -> typical, 0.0) suspects

        let verdicts =
            probes
            |> Array.map (fun probe ->
                { Summary = lead.Summary
                  Context = lead.Context
                  Values = Axes.valuesAt axes probe
                  Thorough = false })
            |> settle

        let reached (pick: PathEnd -> float) =
            [| for through, nodes in Array.zip aims found do
                   for low, high in PathEnds.pieces nodes do
                       yield! [ positionAt through (pick low); positionAt through (pick high) ]

               for probe, verdict in Array.zip probes verdicts do
                   if verdict.Accepts then
                       probe |]

        let beyond (edge: PathEnd) =
            edge.Outside + float (sign (edge.Outside - edge.Inside)) * edge.Error

        let extreme (choose: float[] -> float) (pick: PathEnd -> float) =
            Array.transpose (reached pick) |> Array.map choose

        let blank = empty axes.Length (Array.append tested verdicts)

        if Array.isEmpty (reached _.Inside) then
            blank
        else
            let low, high = extreme Array.min _.Outside, extreme Array.max _.Outside

            { blank with
                Region =
                    { lead.Learned with
                        Low = low
                        High = high
                        Pieces = max 1 lead.Learned.Pieces
                        Sample = Array.concat (reached _.Inside) }
                LowerErrors = Array.map3 distance axes low (extreme Array.min beyond)
                UpperErrors = Array.map3 distance axes high (extreme Array.max beyond) }

    let find (family: Family) (suspects: Suspects) (settle: Enquiry[] -> Verdict[]) (leads: Lead[]) : Settled[] =
        if family.Axes.Length = 1 then
            lines family suspects settle leads
        elif family.Axes.Length <= Outline.MostGridded then
            meshes family suspects settle leads |> Cores.map (ofMesh family)
        else
            Array.map (rays family suspects settle) leads
