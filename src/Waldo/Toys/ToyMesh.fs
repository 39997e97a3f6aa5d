namespace Waldo

open System
open System.Collections.Generic

/// A box whose corners are tested, and the boxes that it was cut into.
[<Sealed>]
type internal ToyCell(sides: float[][], roughness: float) =
    /// The lowest and highest position along each axis.
    member _.Sides: float[][] = sides

    member val Corners: float[][] = Numeric.mesh sides

    /// How wrong an interpolated critical value may be, beyond its Monte Carlo error.
    member val Roughness: float = roughness with get, set

    member val Parts: ToyCell[] = [||] with get, set

    member _.Holds(position: float[]) : bool =
        Array.forall2 (fun (side: float[]) u -> side[0] <= u && u <= side[1]) sides position

/// One data set's confidence set in two or three dimensions, from toys at the corners of boxes. The boxes cover the
/// whole space, and are cut finer where the set's boundary may lie. Within one, the statistic is exact and the
/// critical value is interpolated. `hints` are positions that may be in the set.
[<Sealed>]
type internal ToyMesh(family: Family, summary: float[], context: Context, hints: float[][], suspects: Suspects) =
    /// A box on the boundary is cut until this many span the set, or up to the second number if critical values bend.
    static let fewestAcross, mostAcross = 8.0, 32.0

    let axes, d = family.Axes, family.Axes.Length
    let verdicts = Dictionary<float[], Verdict> Numeric.rowComparer

    /// The suspects that were tested, once they are chosen.
    let mutable probes: float[][] option = None

    /// Positions that seemed to be in the set at the last survey.
    let mutable accepted: float[][] = [||]

    let boxes (nodes: float[][]) (roughness: float) =
        Numeric.mesh (nodes |> Array.map (fun own -> Array.init (own.Length - 1) float))
        |> Array.map (fun places ->
            ToyCell(Array.map2 (fun (own: float[]) place -> Array.sub own (int place) 2) nodes places, roughness))

    let firstNodes =
        axes |> Array.map (fun axis -> axis.Coordinate.Nodes(0.0, 1.0, (if d = 2 then 16 else 8)))

    let roots, steps = boxes firstNodes nan, Numeric.strides (Array.map Array.tail firstNodes)

    let rec leaves (cell: ToyCell) =
        if cell.Parts.Length = 0 then [| cell |] else Array.collect leaves cell.Parts

    let rec descend (position: float[]) (cell: ToyCell) =
        cell.Parts
        |> Array.tryFind _.Holds(position)
        |> Option.fold (fun _ part -> descend position part) cell

    let rootAt (position: float[]) =
        let place (i: int) =
            max 0 (min (firstNodes[i].Length - 2) (Numeric.countBelow firstNodes[i] position[i] - 1))

        Array.sum (Array.init d (fun i -> place i * steps[i]))

    let leafAt (position: float[]) = descend position roots[rootAt position]

    /// Corners that the constraints exclude have no say. If that leaves none, nothing is known and nothing rejected.
    let interpolate (which: Threshold) (cell: ToyCell) (position: float[]) =
        let mutable sum, total = 0.0, 0.0

        for corner in cell.Corners do
            let critical = verdicts[corner].Critical which

            if not (Double.IsNaN critical) then
                let mutable weight = 1.0

                for i in 0 .. d - 1 do
                    weight <-
                        weight * (1.0 + 1e-9 - abs (position[i] - corner[i]) / (cell.Sides[i][1] - cell.Sides[i][0]))

                sum <- sum + weight * critical
                total <- total + weight

        if total > 0.0 then sum / total else 1e150

    let marginsIn (cellOf: float[] -> ToyCell) (which: Threshold) (positions: float[][]) =
        let values = Array.map (Axes.valuesAt axes) positions

        family.Evaluator.Values (Array.create values.Length summary) values
        |> Array.mapi (fun i statistic ->
            let margin = interpolate which (cellOf positions[i]) positions[i] - Family.straighten family statistic
            let isAllowed = family.Target.Space.Constraints.IsEmpty || (family.Target.Anchor values[i]).IsSome
            if isAllowed && not (Double.IsNaN margin) then margin else -infinity)

    let errorOf (cell: ToyCell) =
        cell.Corners |> Array.fold (fun most corner -> max most verdicts[corner].Error) 0.0

    /// Whether the boundary may cross a box, and the positions in it that seem to be accepted.
    let survey (cell: ToyCell) =
        let looks =
            Array.map2
                (fun (axis: Axis) (side: float[]) -> axis.Coordinate.Nodes(side[0], side[1], 8 - 2 * (d - 1)))
                axes
                cell.Sides
            |> Numeric.mesh
            |> Array.append (Array.append hints (defaultArg probes [||]) |> Array.filter cell.Holds)

        let margins, slack =
            marginsIn (fun _ -> cell) Threshold.Level looks, cell.Roughness + 2.0 * errorOf cell

        Array.max margins > -slack && Array.min margins < slack,
        Array.zip looks margins |> Array.filter (fun (_, own) -> own >= 0.0) |> Array.map fst

    /// For each of the first boxes, the extent of the piece of the set that is in it or beside it. A piece that is not
    /// yet found is taken to be small.
    let extents () =
        let inRoot = accepted |> Array.groupBy rootAt |> dict

        let touch (a: int) (b: int) =
            Array.forall2
                (fun (side: float[]) (other: float[]) -> side[0] <= other[1] && other[0] <= side[1])
                roots[a].Sides
                roots[b].Sides

        let join (pieces: int list list) (root: int) =
            let near, far = pieces |> List.partition (List.exists (touch root))
            (root :: List.concat near) :: far

        let pieces =
            [ for piece in Seq.fold join [] inRoot.Keys ->
                  piece,
                  piece
                  |> Seq.collect (fun root -> inRoot[root])
                  |> Array.transpose
                  |> Array.map (fun along -> max 1e-6 (Array.max along - Array.min along)) ]

        Array.init roots.Length (fun root ->
            lazy
                (pieces
                 |> List.tryFind (fst >> List.exists (touch root))
                 |> Option.fold (fun _ -> snd) (Array.create d 0.25)))

    /// Halves each side that is too long for a set of this extent.
    let cut (extent: float[]) (cell: ToyCell) =
        let across = if cell.Roughness > 2.0 * errorOf cell then mostAcross else fewestAcross

        let nodes =
            cell.Sides
            |> Array.mapi (fun i side ->
                let middle = axes[i].Coordinate.Snap(0.5 * (side[0] + side[1]))

                if side[1] - side[0] > extent[i] / across && side[0] < middle && middle < side[1] then
                    [| side[0]; middle; side[1] |]
                else
                    side)

        if nodes |> Array.exists (fun own -> own.Length > 2) then
            cell.Parts <- boxes nodes nan

    /// Sets the roughness of new boxes: from how far their parent's interpolation missed their corners, of which
    /// halving leaves at most half, or for the first boxes from how much the critical value changes across them.
    let rec gauge (parent: ToyCell option) (cell: ToyCell) =
        if Double.IsNaN cell.Roughness then
            let known =
                cell.Corners
                |> Array.filter (fun corner -> not (Double.IsNaN(verdicts[corner].Critical Threshold.Level)))

            let missed (corner: float[]) =
                let expected =
                    parent
                    |> Option.fold
                        (fun _ box -> interpolate Threshold.Level box corner)
                        (verdicts[known[0]].Critical Threshold.Level)

                abs (verdicts[corner].Critical Threshold.Level - expected) - 2.0 * verdicts[corner].Error

            cell.Roughness <- 0.5 * (known |> Array.fold (fun most corner -> max most (missed corner)) 0.0)

        cell.Parts |> Array.iter (gauge (Some cell))

    /// A box is also as rough as its interpolation is too low at a suspect within it.
    let heedProbes () =
        for probe in defaultArg probes [||] do
            let cell, verdict = leafAt probe, verdicts[probe]

            let missed =
                verdict.Critical Threshold.Level - interpolate Threshold.Level cell probe - 4.0 * verdict.Error

            if missed > cell.Roughness then
                cell.Roughness <- 2.0 * missed

    /// The corners to test next, each with whether it needs all the toys. Empty when the mesh is complete.
    member this.Next() : (float[] * bool)[] =
        let untested () =
            Array.collect leaves roots
            |> Array.collect _.Corners
            |> Array.filter (verdicts.ContainsKey >> not)
            |> Numeric.distinctRows
            |> fst

        if verdicts.Count = 0 then
            untested () |> Array.map (fun corner -> corner, false)
        elif probes.IsNone then
            let expected (position: float[]) =
                interpolate Threshold.Level (leafAt position) position, errorOf (leafAt position)

            probes <- Some(Suspects.choose family summary expected suspects)

            match probes.Value with
            | [||] -> this.Next()
            | chosen -> chosen |> Array.map (fun probe -> probe, false)
        else
            roots |> Array.iter (gauge None)
            heedProbes ()
            let cells = Array.collect leaves roots
            let crossed, inside = Array.unzip (Cores.map survey cells)
            let boundary = Array.zip cells crossed |> Array.filter snd |> Array.map fst
            accepted <- Array.concat inside
            let extent = extents ()

            for cell in boundary do
                cut extent[rootAt (Array.map Array.average cell.Sides)].Value cell

            let unsure =
                boundary
                |> Array.filter (fun cell -> cell.Parts.Length = 0)
                |> Array.collect _.Corners
                |> Array.filter (fun corner -> not verdicts[corner].IsFinal)

            let fresh = untested ()

            // All the toys are spent only once the boxes have stopped shrinking.
            if fresh.Length > 0 then
                fresh |> Array.map (fun corner -> corner, false)
            elif unsure.Length > 0 then
                fst (Numeric.distinctRows unsure) |> Array.map (fun corner -> corner, true)
            else
                [||]

    member _.Enquiry(corner: float[], thorough: bool) : Enquiry =
        { Summary = summary
          Context = context
          Values = Axes.valuesAt axes corner
          Thorough = thorough }

    member _.Record(corner: float[], verdict: Verdict) : unit = verdicts[corner] <- verdict

    member _.Verdicts: Verdict[] = Array.ofSeq verdicts.Values

    /// Positions from which to look for the set: one of it in each of the first boxes that it reaches.
    member _.Starts: float[][] = Array.append hints (Array.distinctBy rootAt accepted)

    /// The set of p-values above a threshold.
    member _.Acceptance(which: Threshold) : Acceptance =
        let margins = marginsIn leafAt which

        let coarse =
            lazy (axes |> Array.map (fun axis -> axis.Coordinate.Nodes(0.0, 1.0, (if d = 2 then 96 else 24))))

        { Axes = axes
          Margins = margins
          OnLattice = Numeric.mesh >> margins
          CoarseNodes = coarse
          CoarseMargins = fun () -> margins (Numeric.mesh coarse.Value)
          FineCells = if d = 2 then 48 else 20 }

    /// Completes meshes together, so that each round of toys serves them all.
    static member Complete(settle: Enquiry[] -> Verdict[], meshes: ToyMesh[]) : unit =
        let wanted =
            meshes
            |> Array.map (fun mesh -> mesh, mesh.Next())
            |> Array.filter (fun (_, corners) -> corners.Length > 0)

        if wanted.Length > 0 then
            let found =
                wanted
                |> Array.map (fun (mesh, corners) -> Array.map mesh.Enquiry corners)
                |> Numeric.jointly settle

            for (mesh, corners), own in Array.zip wanted found do
                Array.iter2 (fun (corner, _) verdict -> mesh.Record(corner, verdict)) corners own

            ToyMesh.Complete(settle, Array.map fst wanted)
