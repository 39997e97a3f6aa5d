namespace Waldo.Charts

open System
open Waldo

/// Charts of how regions behave across the parameter space.
module internal CoverageScenes =
    let private withBand (axis: Axis) (label: string) (x: float[]) (values: PointValue[]) : Mark list =
        let places, sure =
            Array.zip x values
            |> Array.filter (fun (_, own) -> Double.IsFinite(own.Lower + own.Upper))
            |> Array.unzip

        [ Band(label, places, sure |> Array.map _.Lower, sure |> Array.map _.Upper)
          Scene.along axis label x (values |> Array.map _.Value) ]

    /// A scale that holds every band, and is never so narrow that noise looks like a failure.
    let private coverageRuler (level: float) (values: PointValue seq) : Ruler =
        let room = min 0.15 (1.0 - level)
        let known = values |> Seq.filter (fun own -> Double.IsFinite(own.Lower + own.Upper))
        let low = known |> Seq.fold (fun lowest own -> min lowest own.Lower) (level - 2.0 * room)
        let high = known |> Seq.fold (fun highest own -> max highest own.Upper) (level + room)
        Ruler.share "coverage" (max 0.0 low, high)

    let private claim (level: float) : Mark =
        Rule($"claimed {Problem.percent level}", level)

    let private first (reports: (string * CoverageReport) list) : CoverageReport =
        let head = snd reports.Head

        for label, report in reports do
            if report.Level <> head.Level || report.Space.Names <> head.Space.Names then
                Problem.fail
                    $"The reports of one chart need the same level and parameters, but '{label}' differs from '{fst reports.Head}'."

        head

    /// The fitted coverage at the worst point with some of its values replaced; None where a constraint forbids that.
    let private near (report: CoverageReport) (changes: (int * float) list) : PointValue option =
        let theta = report.Worst.Theta
        changes |> List.iter (fun (index, value) -> theta[index] <- value)
        if Space.allows theta report.Space then Some(report.At theta) else None

    let curves (reports: (string * CoverageReport) list) : Scene =
        let head = first reports

        let slices =
            [ for index, axis in List.indexed head.Space.Axes ->
                  let x = Ruler.values 120 (0.0, 1.0) axis

                  let along (report: CoverageReport) =
                      x
                      |> Array.map (fun value ->
                          near report [ index, value ] |> Option.defaultValue (PointValue([||], nan, nan, nan)))

                  axis, x, [ for label, report in reports -> label, along report ] ]

        let y = coverageRuler head.Level (slices |> Seq.collect (fun (_, _, series) -> Seq.collect snd series))

        Scene.create
            (if slices.Length = 1 then
                 "Coverage"
             else
                 "Coverage along each parameter, through its lowest point")
            [ for axis, x, series in slices ->
                  Scene.panel
                      (Ruler.ofAxis axis)
                      y
                      [ for label, values in series do
                            yield! withBand axis label x values
                        claim head.Level ] ]

    let maps (x: string, y: string) (reports: (string * CoverageReport) list) : Scene =
        let space = (first reports).Space
        let i, j = Space.indexOf x space, Space.indexOf y space

        if i = j then
            Problem.fail "A coverage map needs two different parameters."

        let xs, ys =
            Ruler.values 61 (0.0, 1.0) space.AxisArray[i], Ruler.values 61 (0.0, 1.0) space.AxisArray[j]

        let panel (label: string, report: CoverageReport) =
            let row (v: float) =
                xs |> Array.map (fun u -> near report [ i, u; j, v ] |> Option.fold (fun _ own -> own.Value) nan)

            { Heading = label
              X = Ruler.ofAxis space.AxisArray[i]
              Y = Ruler.ofAxis space.AxisArray[j]
              Marks = [ Heat(report.Level, xs, ys, Cores.map row ys) ] }

        let caption =
            if space.AxisArray.Length = 2 then
                "Coverage"
            else
                "Coverage in a plane through its lowest point"

        { Scene.create caption (List.map panel reports) with RowHeight = 340 }

    /// Measurements against one parameter. Their points may list every parameter, those of interest, or that one.
    let private measured
        (space: Space)
        (name: string)
        (y: Ruler)
        (rules: Mark list)
        (series: (string * PointValue[]) list)
        : Panel =
        let index, interest = Space.indexOf name space, Space.interest space

        let place (own: PointValue) =
            match own.Theta, Array.tryFindIndex ((=) index) interest with
            | theta, _ when theta.Length = space.AxisArray.Length -> theta[index]
            | theta, Some among when theta.Length = interest.Length -> theta[among]
            | [| only |], Some _ -> only
            | theta, _ ->
                Problem.fail
                    $"A point of {theta.Length} values does not give '{name}' among {Problem.list space.Names}."

        Scene.panel
            (Ruler.ofAxis space.AxisArray[index])
            y
            [ for label, values in series do
                  let ordered = Array.sortBy place values

                  if (Array.distinctBy place ordered).Length < ordered.Length then
                      Problem.fail $"'{label}' has several points at one value of '{name}', so they form no curve."

                  yield! withBand space.AxisArray[index] label (Array.map place ordered) ordered
              yield! rules ]

    let atPoints (level: float) (space: Space) (name: string) (series: (string * PointValue[]) list) : Scene =
        Problem.checkLevel level
        let y = coverageRuler level (Seq.collect snd series)
        Scene.create "Coverage" [ measured space name y [ claim level ] series ]

    let power (level: float) (space: Space) (name: string) (series: (string * PointValue[]) list) : Scene =
        Problem.checkLevel level
        let size = Rule(Problem.percent (1.0 - level), 1.0 - level)
        Scene.create "Power" [ measured space name (Ruler.share "chance of rejection" (0.0, 1.0)) [ size ] series ]

    let size (space: Space) (name: string) (series: (string * PointValue[]) list) : Scene =
        Scene.create "Size of the sets" [ measured space name (Ruler.plain "mean size") [] series ]
