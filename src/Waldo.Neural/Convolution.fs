namespace Waldo.Neural

open System
open System.Runtime.InteropServices
open Waldo.Kernels

/// A convolution with kernel 3, stride 2 and padding 1 along each axis, then a ReLU. It has no bias, so empty regions
/// stay empty and only occupied sites need computing.
[<NoEquality; NoComparison>]
type internal Stage =
    {
        /// The extents of the input, always three: shorter shapes are padded in front with 1.
        Shape: int[]
        /// Taps along each axis: 1 for a padded axis, else 3.
        Kernel: int[]
        Inputs: int
        Outputs: int
        /// The place of the weights, ordered by tap, input and output.
        Weights: int
        /// Multiplies the sum over sites, to make it of order 1.
        PoolScale: float32
    }

    member this.Reduced: int[] = this.Shape |> Array.map (fun extent -> (extent + 1) / 2)
    member this.Size: int = Array.reduce (*) this.Kernel * this.Inputs * this.Outputs

/// The occupied sites after one stage, for one example at a time. Buffers grow to the largest example, then stay.
[<Sealed>]
type private Sites(shape: int[], channels: int) =
    let cells = ResizeArray<int>()
    let places = Array.create (Array.reduce (*) shape) -1

    member val Values: float32[] = Array.zeroCreate (16 * channels) with get, set
    member val Slopes: float32[] = Array.zeroCreate (16 * channels) with get, set

    /// How the previous stage's sites reach these.
    member val Links: ResizeArray<Link> = ResizeArray()

    member _.Cells: ResizeArray<int> = cells
    member _.Shape: int[] = shape
    member _.Length: int = cells.Count * channels

    member this.Clear() : unit =
        Array.Clear(this.Values, 0, this.Length)

        for cell in cells do
            places[cell] <- -1

        cells.Clear()
        this.Links.Clear()

    /// The number of a cell's site, which is occupied if it was not.
    member this.Occupy(cell: int) : int =
        if places[cell] < 0 then
            places[cell] <- cells.Count
            cells.Add cell

            if this.Length > this.Values.Length then
                this.Values <- Array.append this.Values (Array.zeroCreate this.Values.Length)
                this.Slopes <- Array.zeroCreate this.Values.Length

        places[cell]

/// Stages applied to sparse images. The output is each stage's sum over sites, then the whole last stage.
/// An example is a list of hits: a cell's index, then its channels.
[<Sealed>]
type private SparseStages(channel: int, stages: Stage[]) =
    let simd = Hardware.Widest
    let source = Sites(stages[0].Shape, stages[0].Inputs)

    let levels =
        Array.append [| source |] (stages |> Array.map (fun stage -> Sites(stage.Reduced, stage.Outputs)))

    let transposed = stages |> Array.map (fun stage -> Array.zeroCreate<float32> stage.Size)
    let pooled = stages |> Array.scan (fun start stage -> start + stage.Outputs) 0
    let sums = Array.zeroCreate<float32>(stages |> Array.map _.Outputs |> Array.max)

    // Output o covers inputs 2o − 1 to 2o + 1, so input i reaches outputs i / 2 to (i + 1) / 2, through tap i + 1 − 2o.
    let link (stage: Stage) (below: Sites) (above: Sites) =
        let shape, reduced, kernel = stage.Shape, above.Shape, stage.Kernel

        for site in 0 .. below.Cells.Count - 1 do
            let struct (rest, c) = Math.DivRem(below.Cells[site], shape[2])
            let struct (a, b) = Math.DivRem(rest, shape[1])

            for i in a / 2 .. min ((a + 1) / 2) (reduced[0] - 1) do
                for j in b / 2 .. min ((b + 1) / 2) (reduced[1] - 1) do
                    let tap = ((a + kernel[0] / 2 - 2 * i) * kernel[1] + b + kernel[1] / 2 - 2 * j) * kernel[2]

                    for k in c / 2 .. min ((c + 1) / 2) (reduced[2] - 1) do
                        let target = above.Occupy((i * reduced[1] + j) * reduced[2] + k)
                        above.Links.Add(Link(site, target, tap + c + kernel[2] / 2 - 2 * k))

    let run (weights: float32[]) (hits: float32[]) =
        let inputs = stages[0].Inputs
        source.Clear()

        for start in 0 .. inputs + 1 .. hits.Length - 1 do
            let site = source.Occupy(int hits[start])
            Array.blit hits (start + 1) source.Values (site * inputs) inputs

        for index in 0 .. stages.Length - 1 do
            let stage, below, above = stages[index], levels[index], levels[index + 1]
            above.Clear()
            link stage below above
            let links: ReadOnlySpan<Link> = Span.op_Implicit (CollectionsMarshal.AsSpan above.Links)
            let taps = ReadOnlySpan(weights, stage.Weights, stage.Size)

            SparseProducts.Spread(
                simd,
                links,
                false,
                taps,
                ReadOnlySpan below.Values,
                stage.Inputs,
                Span above.Values,
                stage.Outputs
            )

            Elementwise.Map(
                simd,
                Unary.Relu,
                ReadOnlySpan(above.Values, 0, above.Length),
                Span(above.Values, 0, above.Length)
            )

    let transpose (weights: float32[]) (stage: Stage) (target: float32[]) =
        for tap in 0 .. stage.Inputs * stage.Outputs .. stage.Size - 1 do
            for i in 0 .. stage.Inputs - 1 do
                for o in 0 .. stage.Outputs - 1 do
                    target[tap + o * stage.Inputs + i] <- weights[stage.Weights + tap + i * stage.Outputs + o]

    /// The row of the output that holds a value of the last stage.
    let flatRow (value: int) =
        let outputs = stages[stages.Length - 1].Outputs
        pooled[stages.Length] + levels[stages.Length].Cells[value / outputs] * outputs + value % outputs

    interface IEncoder with
        member _.Forward(weights, batch, output) =
            output.Clear()
            let width, last = batch.Width, Array.last levels

            for column in 0 .. batch.Count - 1 do
                run weights (batch.Data[channel][batch.Rows[column]])

                for index in 0 .. stages.Length - 1 do
                    let stage, sites = stages[index], levels[index + 1]
                    let values = ReadOnlySpan(sites.Values, 0, sites.Length)
                    Array.Clear sums

                    // The gradient of a repeated row is the sum over the repeats, which is the sum over sites.
                    Elementwise.ZipGradient(
                        simd,
                        Binary.Add,
                        true,
                        ReadOnlySpan(sums, 0, stage.Outputs),
                        values,
                        values,
                        Span(sums, 0, stage.Outputs)
                    )

                    for o in 0 .. stage.Outputs - 1 do
                        output[(pooled[index] + o) * width + column] <- sums[o] * stage.PoolScale

                for value in 0 .. last.Length - 1 do
                    output[flatRow value * width + column] <- last.Values[value]

        member _.Backward(weights, batch, slope, gradient) =
            let width = batch.Width

            for index in 1 .. stages.Length - 1 do
                transpose weights stages[index] transposed[index]

            for column in 0 .. batch.Count - 1 do
                run weights (batch.Data[channel][batch.Rows[column]])
                let last = Array.last levels

                for value in 0 .. last.Length - 1 do
                    last.Slopes[value] <- slope[flatRow value * width + column]

                for index in stages.Length - 1 .. -1 .. 0 do
                    let stage, below, above = stages[index], levels[index], levels[index + 1]

                    for o in 0 .. stage.Outputs - 1 do
                        sums[o] <- slope[(pooled[index] + o) * width + column] * stage.PoolScale

                    // Add the pooled slope, then pass through the ReLU. The values are not needed again, and hold its mask.
                    let slopes = ReadOnlySpan(above.Slopes, 0, above.Length)
                    let values = ReadOnlySpan(above.Values, 0, above.Length)
                    let masked = Span(above.Values, 0, above.Length)

                    Elementwise.Zip(
                        simd,
                        Binary.Add,
                        slopes,
                        ReadOnlySpan(sums, 0, stage.Outputs),
                        Span(above.Slopes, 0, above.Length)
                    )

                    Array.Fill(sums, 1e-30f)
                    Elementwise.Zip(simd, Binary.AtLeast, values, ReadOnlySpan(sums, 0, stage.Outputs), masked)
                    Elementwise.Zip(simd, Binary.Multiply, values, slopes, masked)
                    let links: ReadOnlySpan<Link> = Span.op_Implicit (CollectionsMarshal.AsSpan above.Links)

                    SparseProducts.WeightGradient(
                        simd,
                        links,
                        ReadOnlySpan below.Values,
                        stage.Inputs,
                        values,
                        stage.Outputs,
                        Span(gradient, stage.Weights, stage.Size)
                    )

                    if index > 0 then
                        Array.Clear(below.Slopes, 0, below.Length)

                        SparseProducts.Spread(
                            simd,
                            links,
                            true,
                            ReadOnlySpan transposed[index],
                            values,
                            stage.Outputs,
                            Span below.Slopes,
                            stage.Inputs
                        )

module internal Convolution =
    /// Stages of 16, 16, then 32 channels, until at most 16 sites are left. `hits` is a typical number of hits.
    let stages (blueprint: Blueprint) (shape: int[]) (inputs: int) (hits: float) : Stage[] =
        let padded = Array.append (Array.create (3 - shape.Length) 1) shape
        let kernel = padded |> Array.map (fun extent -> if extent > 1 then 3 else 1)

        let rec from (depth: int) (shape: int[]) (inputs: int) =
            let outputs = if depth < 2 then 16 else 32
            let taps = Array.reduce (*) kernel
            let limit = sqrt (6.0 / float (taps * inputs))
            let sites = min (hits / 2.0 ** float depth) (float (Array.reduce (*) shape))

            let stage =
                { Shape = shape
                  Kernel = kernel
                  Inputs = inputs
                  Outputs = outputs
                  Weights =
                    blueprint.Reserve(
                        taps * inputs * outputs,
                        fun random _ -> limit * (2.0 * random.NextDouble() - 1.0)
                    )
                  PoolScale = float32 (1.0 / max 1.0 sites) }

            stage
            :: (if Array.reduce (*) stage.Reduced > 16 then
                    from (depth + 1) stage.Reduced outputs
                else
                    [])

        Array.ofList (from 0 padded inputs)

    /// The features of the sparse images in a channel: each stage's sum over sites, then the whole last stage.
    let features (channel: int) (stages: Stage[]) : Node =
        let last = Array.last stages
        let rows = Array.sumBy _.Outputs stages + Array.reduce (*) last.Reduced * last.Outputs
        Node(rows, Encoder(fun _ -> SparseStages(channel, stages)))
