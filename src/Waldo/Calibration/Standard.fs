namespace Waldo

open System

/// The default calibrator: atoms for outcomes that repeat, and the ensemble for the rest.
module internal Standard =
    let private restOf (setting: Setting) (collisions: float) (part: Part) : float[][] -> Null[] =
        // Outcomes too many to model one by one still lie on a lattice. For a normal variable, a chance q that two
        // draws are equal means a spacing of 2√π q standard deviations; half of that keeps coverage above the level.
        let shift = min 0.5 (sqrt Math.PI * collisions)
        let smooth = Ensemble.restore setting part

        if shift > 0.0 then
            smooth >> Array.map (Null.shifted (fun _ -> shift))
        else
            smooth

    let private fit (evidence: Evidence) : (string * Datum) list =
        let ties = Ties.find evidence
        let rest = Array.init ties.Classes.Length id |> Array.filter (fun row -> ties.Classes[row] = ties.Count)

        let smooth =
            if ties.Count = 0 then
                Some(Stacking.fit evidence)
            elif rest.Length = 0 then
                None
            else
                { evidence with
                    Points = Numeric.pick rest evidence.Points
                    Values = Numeric.pick rest evidence.Values
                    Residuals =
                        if evidence.Residuals.Length = 0 then
                            [||]
                        else
                            Numeric.pick rest evidence.Residuals
                    HeldOut = fun _ _ -> () }
                |> Stacking.fit
                |> Some

        let atoms =
            if ties.Count = 0 then
                None
            else
                Some(Atoms.fit evidence ties (smooth |> Option.map (restOf evidence.Setting ties.Collisions)))

        [ "rows", Datum.whole evidence.Values.Length
          "collisions", Datum.number ties.Collisions
          "smooth", Datum.optional smooth
          "atoms", Datum.optional atoms ]

    let private restore (setting: Setting) (part: Part) : Calibration =
        let rest = Part.optional "smooth" part |> Option.map (restOf setting (Part.number "collisions" part))
        let atoms = Part.optional "atoms" part

        { At =
            match atoms, rest with
            | Some own, _ -> Atoms.restore setting own rest
            | None, Some smooth -> smooth
            | None, None -> Part.damaged "its calibration is empty"
          HasAtoms = atoms.IsSome
          Rows = Part.number "rows" part }

    let calibrator: Calibrator = { Kind = "standard"; Fit = fit; Restore = restore; Repeats = false }
