namespace Waldo

/// All that a fit learned.
[<NoEquality; NoComparison>]
type internal Fit =
    {
        Saved: Part
        Parts: UserParts
        Space: Space
        First: FirstStage
        /// The fewest and the most draws in a calibration row.
        Sizes: int * int
        Calibrator: Calibrator
        /// None if calibration is thin nowhere.
        IsThin: (float[] -> bool) option
        Novelty: float[] -> Warning option
        /// The bias-corrected estimate, from the summary of the joint statistic.
        Centre: (float[] -> float[]) option
    }

/// Which of a fit's tests a model uses, and how.
type internal View = { Question: Question; Hybrid: bool; Conservative: bool }

module internal Fit =
    let assemble (parts: UserParts) (space: Space) (first: FirstStage) (part: Part) : Fit =
        { Saved = part
          Parts = parts
          Space = space
          First = first
          Sizes = Part.whole "fewest-draws" part, Part.whole "most-draws" part
          Calibrator =
            UserParts.find
                "calibrator"
                (fun (own: Calibrator) -> own.Kind)
                parts.Calibrators
                (Part.text "calibrator" part)
          IsThin = Support.restore (Part.part "support" part)
          Novelty = Novelty.restore first.Layout (Part.part "novelty" part)
          Centre = Part.optional "centring" part |> Option.map (Centring.restore first.Subject.Targets first.Evaluator) }

    let restore (parts: UserParts) (part: Part) : Fit =
        let space = Stored.space parts (Part.part "space" part)
        assemble parts space (FirstStage.restore parts space (Part.part "first-stage" part)) part

    /// A question's calibration, if the fit made one.
    let test (question: Question) (fit: Fit) : Part option =
        Part.parts "tests" fit.Saved |> Array.tryFind (fun test -> test.Kind = Hypothesis.key question)

    /// The upper end of a one-sided 95% interval, in standard errors.
    [<Literal>]
    let Caution = 1.645

    /// The worst case usually lies on a face or in a corner of the box, where a smooth fit leans towards the milder
    /// interior. Its critical value is raised by this many standard errors; with atoms there is such a margin already.
    [<Literal>]
    let WorstCaseMargin = 2.0

    let hypothesis (view: View) (fit: Fit) : Hypothesis =
        let tested, evaluator = FirstStage.pose fit.Space fit.First view.Question
        let setting = Hypothesis.setting fit.Space fit.Sizes tested evaluator
        let even = Nuisance.evenly fit.Space tested

        let calibration, cases =
            match view.Question, test view.Question fit with
            | Prediction, _ -> Calibrator.chiSquare.Restore setting fit.Saved, Array.take 1 even
            | HighestDensity, _ ->
                { At = Array.map (fun _ -> Null.standardNormal)
                  HasAtoms = false
                  Rows = infinity },
                Array.take 1 even
            | _, Some own -> fit.Calibrator.Restore setting own, (if view.Hybrid then even else Part.rows "cases" own)
            | _, None -> Part.damaged $"it lacks the calibration '{Hypothesis.key view.Question}'"

        let combine (nulls: Null[]) =
            let combined =
                if nulls.Length = 1 then nulls[0]
                elif view.Hybrid then Null.average nulls
                else Null.worst nulls

            let worstCase = cases.Length > 1 && not view.Hybrid && not calibration.HasAtoms

            match (if worstCase then WorstCaseMargin else 0.0) + (if view.Conservative then Caution else 0.0) with
            | 0.0 -> combined
            | deviations -> Null.cautious deviations combined

        { Space = fit.Space
          Tested = tested
          Axes = Numeric.pick tested fit.Space.AxisArray
          Evaluator = evaluator
          Calibration = calibration
          Cases = cases
          Combine = combine
          SizeVaries = fst fit.Sizes < snd fit.Sizes }

    /// Why none of a view's results carries the full guarantee.
    let caveats (view: View) (fit: Fit) : Warning list =
        [ match view.Question, test view.Question fit with
          | _, Some own when fit.Calibrator.Kind <> Calibrator.chiSquare.Kind -> yield! Stored.warnings own
          | _ ->
              Warning(
                  "uncalibrated",
                  "These regions are not calibrated, so their coverage may be far from the stated level."
              )
          if view.Hybrid then
              Warning(
                  "approximate",
                  "Coverage holds on average over the nuisance parameters, and may fall short at some of their values."
              ) ]
