namespace Waldo

/// The likelihood of one or more experiments, whose parameters are shared by name.
module internal Combination =
    /// The fewest and the most toys of a test. Between those, half of the rows lend their noise: the nearer half.
    let private fewestToys, mostToys = 800, 4000

    /// One axis for two of the same name, over the range that both allow.
    let private merged (first: Axis) (second: Axis) : Axis =
        let stated (axis: Axis) =
            axis.Auxiliary |> Option.map (fun known -> known.Nominal, known.Error, known.Encoding.Name)

        let lower, upper = max first.Lower second.Lower, min first.Upper second.Upper

        if
            first.Form.Kind <> second.Form.Kind
            || first.IsLog <> second.IsLog
            || (not first.Coordinate.HasEnds && first.Form.Bounds <> second.Form.Bounds)
        then
            Problem.fail $"Experiments that share '{first.Name}' must give it the same kind and scale."
        elif stated first <> stated second && first.Auxiliary.IsSome && second.Auxiliary.IsSome then
            Problem.fail
                $"Experiments that share the nuisance '{first.Name}' must state the same measurement of it. If they mean two nuisances, give them two names."
        elif not (lower < upper) then
            Problem.fail
                $"The experiments have no values of '{first.Name}' in common: one has {first}, and another {second}."

        Axis
            { first.Form with
                Bounds = lower, upper
                Role = if first.IsNuisance then second.Form.Role else first.Form.Role
                Auxiliary = Option.orElse second.Auxiliary first.Auxiliary }

    /// All the parameters of some spaces, with all their constraints.
    let space (spaces: Space[]) : Space =
        let axes =
            spaces
            |> Array.collect _.AxisArray
            |> Array.groupBy _.Name
            |> Array.map (snd >> Array.reduce merged)

        let rule (part: Space) =
            let places =
                part.AxisArray
                |> Array.map (fun axis -> axes |> Array.findIndex (fun other -> other.Name = axis.Name))

            Named("combined", fun theta -> Space.allows (Numeric.pick places theta) part)

        if spaces.Length = 1 then
            spaces[0]
        else
            Space(
                axes,
                [ for part in spaces do
                      if not part.Constraints.IsEmpty then
                          rule part ]
            )

    /// Points of the whole space, each made of one from every experiment. They take turns to decide what they share.
    let private points (whole: Space) (findings: Finding[]) : float[][] =
        Array.init (findings |> Array.map _.Points.Length |> Array.max) (fun i ->
            let theta = Array.zeroCreate whole.AxisArray.Length

            for turn in 0 .. findings.Length - 1 do
                let finding = findings[(i + turn) % findings.Length]

                for axis, u in Array.zip finding.Space.Unknown.AxisArray finding.Points[i % finding.Points.Length] do
                    theta[Space.indexOf axis.Name whole] <- axis.Nearest u

            Axes.clampedPosition whole.AxisArray theta)

    let focused (findings: Finding[]) : Focused =
        let whole = space (findings |> Array.map _.Space.Unknown)
        let cloud = if findings.Length = 1 then findings[0].Points else points whole findings

        let part (finding: Finding) =
            let model, inflation = LocalModel.build finding.Fitted, Shortage.inflation finding

            (if inflation = 1.0 then
                 model
             else
                 { Forward.weighted (pown inflation -2) model with
                     Noise = fun position count -> Array.map (Vector.scaled inflation) (model.Noise position count) })
            |> if findings.Length = 1 then
                   id
               else
                   Forward.onAxes finding.Space.Unknown.AxisArray whole.AxisArray

        let evidence =
            { Space = whole
              Data = Forward.product (Array.map part findings)
              Observed = findings |> Array.collect (fun finding -> LocalModel.read finding.Fitted finding.Numbers)
              Widths = Cloud.widths whole.AxisArray cloud }

        let terrain, reading = evidence.Weighted(1.0, 1.0), evidence.Reading

        match Cloud.summits evidence cloud |> Peaks.distinct terrain reading with
        | [||] -> Problem.fail "No parameter values meet the constraints of all the experiments."
        | peaks ->
            { Terrain = terrain
              Reading = reading
              Cloud =
                cloud
                |> Array.map (fun position ->
                    { Position = position
                      Height = Climb.height terrain reading position })
              Peaks = peaks
              Toys =
                System.Math.Clamp((findings |> Array.map _.Fitted.Noise.Length |> Array.min) / 2, fewestToys, mostToys) }
