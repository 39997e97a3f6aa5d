namespace Waldo

/// The usable calibration rows, as much of them as a question needs.
[<NoEquality; NoComparison>]
type internal Sample =
    {
        /// The values that the rows stand for.
        Thetas: float[][]
        /// Where they were simulated, which on a grid is elsewhere. Empty unless the calibrator needs that.
        Sites: float[][]
        Sizes: int[]
        /// The complete rows, or else the moments and the guide's summary of each.
        Rows: float[][]
        Moments: float[][]
        Guides: float[][]
    }

/// Screening calibration rows, summarising them, and keeping them for later questions.
module internal Sample =
    /// The usable rows, the numbers that they had, and what was dropped.
    let screen (space: Space) (first: FirstStage) (given: Simulations) : Simulations * int[] * Warning list =
        let simulations = Alignment.simulations space first.Trained.Layout given
        let rows, dropped = Screening.usable "calibration" true space simulations
        Screening.requireRows "calibration" Screening.FewestRows simulations (rows, dropped)
        let usable = Simulations.pick rows simulations

        if first.Trained.Sketch |> Option.exists (Sketch.recognises usable.Thetas usable.Rows) then
            Problem.fail
                $"{simulations.Source}: these calibration rows were also used for training. A model errs less on rows it has seen, so its sets would be too small. Use fresh simulations, or divide one set in two with Simulations.split (--split)."

        usable, rows, dropped

    /// An even choice of at most so many rows.
    let thin (count: int) (sample: Sample) : Sample =
        { Thetas = Numeric.thin count sample.Thetas
          Sites = Numeric.thin count sample.Sites
          Sizes = Numeric.thin count sample.Sizes
          Rows = Numeric.thin count sample.Rows
          Moments = Numeric.thin count sample.Moments
          Guides = Numeric.thin count sample.Guides }

    /// Computes summaries of the rows, which must all have one. `label` is what errors call a row.
    let private compute
        (control: Control, label: int -> string)
        (first: FirstStage)
        (sample: Sample)
        (summarise: float[][] -> float[][])
        : float[][] =
        let summaries =
            FirstStage.summariseAll
                (fun share -> Control.step "Computing the statistic" share control)
                summarise
                sample.Rows

        summaries
        |> Array.tryFindIndex (Numeric.allFinite >> not)
        |> Option.iter (fun row -> Problem.fail $"{label row}: {FirstStage.explain first sample.Rows[row]}.")

        summaries

    /// The first step of a question's summaries.
    let shared (reporting: Control * (int -> string)) (first: FirstStage) (sample: Sample) (posed: Posed) : float[][] =
        match posed.Provenance with
        | Provenance.Moments -> sample.Moments
        | Provenance.Guide -> sample.Guides
        | _ -> [||]
        |> function
            | [||] -> compute reporting first sample posed.Shared
            | known -> known

    /// The same rows with their moments and the guide's summaries.
    let withEstimates (reporting: Control * (int -> string)) (first: FirstStage) (sample: Sample) : Sample =
        let all (summarise: (float[][] -> float[][]) option) =
            summarise |> Option.fold (fun _ -> compute reporting first sample) [||]

        { sample with
            Moments = all (first.Estimate |> Option.map _.Moments)
            Guides =
                all (
                    first.Guide
                    |> Option.map _.Evaluator
                    |> Option.filter (_.SummaryIsMoments >> not)
                    |> Option.map _.Summarise
                ) }

    /// The most rows that a model keeps, and about the most numbers in them.
    let private mostKept, mostNumbers = 50_000, 1_500_000.0

    /// What a model keeps: the rows themselves if its questions need them, and otherwise their estimates.
    let keep (needsRows: bool) (sample: Sample) : Sample =
        let kept =
            if needsRows then
                { sample with Moments = [||]; Guides = [||] }
            else
                { sample with Rows = [||] }

        let numbers =
            [ kept.Thetas; kept.Rows; kept.Moments; kept.Guides ]
            |> List.sumBy (Array.sumBy (fun row -> float row.Length))

        thin (System.Math.Clamp(int (float kept.Thetas.Length * min 1.0 (mostNumbers / numbers)), 1000, mostKept)) kept
