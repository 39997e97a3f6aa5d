namespace Waldo

/// The shadow of a joint set on the plane of two parameters, on a grid that just surrounds it.
[<Sealed>]
type Projection internal (x: float[], y: float[], margins: float[][], warnings: Warning list) =
    /// The grid's values of the first parameter. Empty if the set is.
    member _.X: float[] = Array.copy x

    /// The grid's values of the second parameter.
    member _.Y: float[] = Array.copy y

    /// At least 0 where some point of the set has the values X[i] and Y[j], and negative elsewhere. Its zero contour
    /// is the outline.
    member _.Margin(i: int, j: int) : float = margins[i][j]

    /// What is unusual about the set, and reasons to doubt it.
    member _.Warnings: Warning list = warnings

    /// The size of the grid, then each warning on a line.
    override _.ToString() : string =
        $"projection on a grid of {x.Length} × {y.Length}" + Problem.warningLines warnings

/// Projecting joint sets.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Projection =
    /// Projects a data set's confidence set onto two parameters, at about `cells` by `cells` places. At each, the other
    /// parameters are optimised, so that no grid over them is needed.
    let create (level: float) (x: string, y: string) (cells: int) (observed: float[]) (model: Model) : Projection =
        let doubts = Queries.checkLevel level model
        let placed = Inversion.place level model (Observation.single model observed)
        let axes = placed.Model.Learned.Axes
        let place (name: string) = Space.indexOf name (Space(axes, []))
        let first, second = place x, place y

        if first = second || cells < 2 || cells > 1000 then
            Problem.fail "A projection needs two different parameters, and 2 to 1,000 cells along each."

        let acceptance, region = Inversion.outline level placed

        let warnings =
            [ yield! Remarks.ofShape model.View.Question axes placed.Model.View.Turns region
              if model.Store.IsNone || axes.Length > Outline.MostGridded then
                  yield! Remarks.ofCalibration level placed.Model placed.Observation.Context (acceptance, region)
              yield! placed.Observation.Warnings @ doubts ]

        if region.Pieces = 0 then
            Projection([||], [||], [||], warnings)
        else
            let widths = Array.map2 (fun low high -> max 1e-12 (high - low)) region.Low region.High

            let nodes (i: int) =
                axes[i]
                    .Coordinate.Nodes(
                        max 0.0 (region.Low[i] - 0.05 * widths[i]),
                        min 1.0 (region.High[i] + 0.05 * widths[i]),
                        cells
                    )

            let others = Array.init axes.Length id |> Array.except [ first; second ]

            // The other parameters are searched within the set's own range, which is mapped to the unit cube.
            let best (u: float) (v: float) =
                let complete (rest: float[]) =
                    let position = Array.zeroCreate axes.Length
                    others |> Array.iteri (fun k i -> position[i] <- min 1.0 (region.Low[i] + rest[k] * widths[i]))
                    position[first] <- u
                    position[second] <- v
                    Axes.snap axes position

                let margins (rests: float[][]) =
                    acceptance.Margins(Array.map complete rests)

                let starts =
                    region.Inside
                    |> Array.sortBy (fun point ->
                        pown ((point[first] - u) / widths[first]) 2 + pown ((point[second] - v) / widths[second]) 2)
                    |> Array.truncate 4
                    |> Array.map (fun point -> others |> Array.map (fun i -> (point[i] - region.Low[i]) / widths[i]))

                snd (Search.maximise margins 0.3 0.2 0.01 (Array.zip starts (margins starts) |> Array.maxBy snd |> fst))

            let line (u: float) =
                if others.Length > 0 then
                    Array.map (best u) (nodes second)
                else
                    acceptance.Margins(
                        nodes second |> Array.map (fun v -> if first = 0 then [| u; v |] else [| v; u |])
                    )

            Projection(
                Array.map axes[first].Nearest (nodes first),
                Array.map axes[second].Nearest (nodes second),
                Cores.map line (nodes first),
                warnings
            )
