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

    /// The share of an axis, from each end, within which critical values are raised.
    [<Literal>]
    let private FaceDepth = 0.06

    /// 1 on a face of the box, falling smoothly to 0 inside it. An integer axis has rows on its very ends, and no face.
    let private nearness (axes: Axis[]) (values: float[]) : float =
        (0.0, axes, values)
        |||> Array.fold2 (fun nearest axis value ->
            let depth = 0.5 - abs (axis.ToUnit value - 0.5)

            if axis.IsInteger || not (depth < FaceDepth) then
                nearest
            else
                max nearest (pown (1.0 - max 0.0 depth / FaceDepth) 2))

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

        let axes = Numeric.pick tested fit.Space.AxisArray

        // On a face the fit has rows on one side only, and its errors are largest. So there it gets one standard error.
        // The ends of a line are cheap to learn, and in many dimensions most of the box is near some face.
        let guardsFaces =
            cases.Length = 1
            && (axes.Length = 2 || axes.Length = 3)
            && fit.Calibrator.Kind = Calibrator.standard.Kind
            && not calibration.HasAtoms

        let combine (values: float[]) (nulls: Null[]) =
            let combined =
                if nulls.Length = 1 then nulls[0]
                elif view.Hybrid then Null.average nulls
                else Null.worst nulls

            let worstCase = cases.Length > 1 && not view.Hybrid && not calibration.HasAtoms

            let caution =
                if view.Conservative then Caution
                elif guardsFaces then nearness axes values
                else 0.0

            match (if worstCase then WorstCaseMargin else 0.0) + caution with
            | 0.0 -> combined
            | deviations -> Null.cautious deviations combined

        { Space = fit.Space
          Tested = tested
          Axes = axes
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
