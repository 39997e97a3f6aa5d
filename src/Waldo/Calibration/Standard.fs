namespace Waldo

open System

/// The default calibrator: atoms for outcomes that repeat, and a smooth distribution for the rest.
module internal Standard =
    /// Outcomes too many to model one by one still lie on a lattice. For a normal variable, a chance q that two draws are
    /// equal means a spacing of 2√π q standard deviations; half of that keeps coverage above the level.
    let private spaced (collisions: float) (smooth: float[][] -> Null[]) : float[][] -> Null[] =
        let shift = min 0.5 (sqrt Math.PI * collisions)

        if shift > 0.0 then
            smooth >> Array.map (Null.shifted (fun _ -> shift))
        else
            smooth

    /// Atoms for the ties, and a smooth fit to the other rows. Given that a row is no atom, its p-value under that fit
    /// alone is uniform, so its held-out p-values stand.
    let private fitApart (given: CalibrationRows) (ties: Ties) : LearnedNull * HeldOut =
        let smooth =
            match Array.init ties.Classes.Length id |> Array.filter (fun row -> ties.Classes[row] = ties.Count) with
            | [||] -> None
            | rest ->
                { given with
                    Points = Numeric.pick rest given.Points
                    StandIn = StandIn.Nothing
                    Values = Numeric.pick rest given.Values
                    Residuals = if given.Residuals.Length = 0 then [||] else Numeric.pick rest given.Residuals }
                |> Smooth.fit
                |> Some

        let atoms =
            Atoms.fit given ties (smooth |> Option.map (fst >> Smooth.nulls given.Domain >> spaced ties.Collisions))

        LearnedNull.Standard(ties.Collisions, Option.map fst smooth, Some atoms),
        smooth |> Option.fold (fun _ -> snd) [||]

    /// The null source of any atoms, and of the smooth distributions of the rest.
    let source
        (domain: Domain)
        (rows: int)
        (collisions: float)
        (smooth: (float[][] -> Null[]) option)
        (atoms: AtomsFit option)
        : NullSource =
        match Option.map (spaced collisions) smooth, atoms with
        | rest, Some found -> NullSource.ofAtoms rows (Atoms.stepped domain found rest)
        | Some only, None -> NullSource.create rows only
        | None, None -> Problem.damaged "its calibration is empty"

    let private build (domain: Domain) (rows: int) (learned: LearnedNull) : NullSource =
        match learned with
        | LearnedNull.Counted(counts, typical) ->
            { NullSource.ofAtoms rows (Counted.stepped domain counts typical) with
                ReachesCorners = true }
        | LearnedNull.Standard(collisions, smooth, atoms) ->
            { source domain rows collisions (Option.map (Smooth.nulls domain) smooth) atoms with
                ReachesCorners = smooth |> Option.exists _.Map.IsSome }
        | _ -> Learned.mismatch ()

    /// Groups are for rows that lie in lumps. If they accept so many more rows, they have blurred a smooth distribution.
    [<Literal>]
    let private Blurred = 0.035

    /// The share of some rows that a fit accepts at the typical level.
    let private accepted (given: CalibrationRows) (learned: LearnedNull) : float =
        (build given.Domain given.Points.Length learned).At(Numeric.thin 4000 given.Points)
        |> Array.map2
            (fun value (found: Null) -> if value <= found.Critical Margins.Typical then 1.0 else 0.0)
            (Numeric.thin 4000 given.Values)
        |> Array.average

    let private fit (given: CalibrationRows) : LearnedNull * HeldOut =
        match given.StandIn with
        | StandIn.Counts counts ->
            LearnedNull.Counted(counts, Stepped.Typical(given.Points, Counted.stepped given.Domain counts nan)), [||]
        | standIn ->
            let ties = Ties.find given

            let smooth = lazy (Smooth.fit given)

            let whole (collisions: float) =
                LearnedNull.Standard(collisions, Some(fst smooth.Value), None), snd smooth.Value

            if ties.Count = 0 then
                whole ties.Collisions
            // Ties in the statistic of continuous data come from its own flat places, which emulated toys reach too.
            elif standIn.IsToys && (fst smooth.Value).Map.IsSome then
                whole 0.0
            else
                let apart = fitApart given ties

                Ties.grouped given ties
                |> Option.map (fitApart given)
                |> Option.filter (fun (lumps, _) -> accepted given lumps < accepted given (fst apart) + Blurred)
                |> Option.defaultValue apart

    /// Whether the rows alone gave a calibration as precise as emulated toys would.
    let isResolved (rows: int) (learned: LearnedNull) : bool =
        match learned with
        | LearnedNull.Standard(_, Some smooth, None) -> Smooth.isResolved rows smooth.Ensemble
        | _ -> false

    let calibrator: Calibrator =
        { Calibrators.plain "standard" (fun _ -> LearnedNull.Nothing) build with
            Fit = fit
            Margins = Margins.allowing
            TakesStandIns = true
            LearnsBothTails = true }
