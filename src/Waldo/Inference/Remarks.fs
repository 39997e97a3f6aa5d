namespace Waldo

/// What is unusual about a set, and reasons to doubt it.
module internal Remarks =
    /// The warnings that follow from a set's shape.
    let ofShape (question: Question) (axes: Axis[]) (turns: float[]) (region: Region) : Warning list =

        // A limit always reaches the bound on its open side.
        let cutLow, cutHigh =
            match question with
            | UpperLimit _
            | Cls _ -> false, true
            | LowerLimit _ -> true, false
            | _ -> true, true

        let names (holds: int -> bool) =
            Array.init axes.Length id |> Array.filter holds |> Array.map (fun i -> axes[i].Name) |> Problem.list

        let isCut (i: int) =
            axes[i].Coordinate.HasEnds
            && ((cutLow && region.Low[i] <= 0.0) || (cutHigh && region.High[i] >= 1.0))

        let wraps (i: int) =
            turns.Length > 0 && (turns[i] + region.Low[i] < 0.0 || turns[i] + region.High[i] > 1.0)

        [ if region.Pieces = 0 then
              Warning(
                  "empty",
                  "No parameter value is accepted: the data fits the simulator poorly throughout the space."
              )
          else
              if region.Pieces > 1 && axes |> Array.forall _.Categories.IsEmpty then
                  Warning(
                      "several-pieces",
                      $"The set is in {region.Pieces} separate pieces, so it does not hold everything between its lowest and highest values."
                  )

              if names isCut <> "" then
                  Warning(
                      "cut-by-bound",
                      if cutLow && cutHigh then
                          $"The set reaches a bound of {names isCut}; values beyond it were not tested."
                      else
                          $"There is no limit within the bounds of {names isCut}: the data excludes none of its values there. Widen the bounds, unless nothing can lie beyond them."
                  )

              if names wraps <> "" then
                  Warning(
                      "wraps",
                      $"The set runs across the seam of {names wraps}. A value beyond one bound stands for one just inside the other."
                  ) ]

    /// The places of a set at which the uncertainty of its critical values is looked up. It is flagged if over a quarter are in doubt.
    [<Literal>]
    let private Probed = 16

    /// Positions that are spread evenly over a set, if it fills enough of its box. Its own sample favours its ends and its
    /// small pieces.
    let private bulk (acceptance: Acceptance) (region: Region) : float[][] =
        let found =
            Lattice.points (16 * Probed) region.Low.Length
            |> Array.map (
                Array.mapi (fun i u -> region.Low[i] + u * (region.High[i] - region.Low[i]))
                >> Axes.snap acceptance.Axes
            )
            |> Region.accepted acceptance.Margins

        if found.Length >= Probed / 4 then found else region.Inside

    /// The learned calibration's doubts about the places that a set reaches.
    let ofCalibration
        (level: float)
        (model: Model)
        (context: Context)
        (acceptance: Acceptance, region: Region)
        : Warning list =
        let family = model.Learned

        let asked (count: int) =
            Numeric.thin count >> Array.map (fun position -> context, Axes.valuesAt family.Axes position)

        [ if family.Source.Doubts.IsSome then
              for slice in
                  family.Rule.Slices(asked (if family.Rule.UsesGuide then 32 else System.Int32.MaxValue) region.Inside) do
                  // With many parameters most sets touch a corner, and an emulator is seldom wrong there.
                  yield!
                      Family.sourceDoubts family context slice
                      |> List.filter (fun doubt -> doubt.Code <> "corner" || not family.Source.ReachesCorners)

          if region.Pieces > 0 && model.IsUncertainAnywhere then
              let probed = Family.resolve family (asked Probed (bulk acceptance region)) |> Array.choose snd
              let doubts = probed |> Seq.collect (Margins.doubts family.Margins level) |> List.ofSeq

              if 4 * doubts.Length > probed.Length then
                  yield! doubts ]
        |> Problem.gravest

    /// A deficit of more than 1σ, the usual threshold (Cowan, Cranmer, Gross and Vitells, arXiv:1105.3166).
    [<Literal>]
    let private Deficit = 0.1587

    /// Says so if an ordinary upper limit excludes signals that the experiment could not have seen.
    let ofSensitivity (model: Model) (observation: Observation) : Warning list =
        match model.View.Question with
        | UpperLimit index ->
            let question = if Fit.answers (Cls index) model.Fit then Cls index else UpperLimit index
            let judge = model.Sibling { model.View with Question = question; Toys = None }
            let again = Observation.withoutBackground judge [| observation.Row |] |> Array.filter _.Summary.IsSome

            [ for chance in Cls.backgrounds judge.Profiled.Learned again do
                  if chance < Deficit then
                      Warning(
                          "below-sensitivity",
                          $"Even without a signal, data this low has a chance of only {chance:G2}. So this limit is far below the experiment's sensitivity, and owes more to luck than to the experiment. Quote Model.clsLimit (--cls)."
                      ) ]
        | _ -> []

    let alongRays: Warning =
        Warning(
            "outline-searched",
            "Above three parameters, toys test the set along two rays for each axis, and the ranges are the furthest that those reach; the set may reach further. Its size and pieces are the learned ones. The test of any one point is guaranteed."
        )
