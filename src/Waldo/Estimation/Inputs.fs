namespace Waldo

open System
open Waldo.Kernels
open Waldo.Neural

/// How data sets enter a network.
[<NoEquality; NoComparison>]
type internal Inputs =
    {
        /// The network's first channels for these data sets.
        Encode: float[][] -> float32[][][]
        Channels: int
        /// A fixed number of features, with any weights they need.
        Features: Blueprint -> Node
        /// Divides the number of training steps, for inputs that are costly to process.
        Expense: int
    }

/// Scaled columns, a permutation-invariant embedding of draws and events, and convolutions over series and images.
module internal Inputs =
    /// The cells of an image that are not 0, each once, with their values.
    let hits (layout: Layout) (row: float[]) : (int * float)[] =
        match layout.Arrangement with
        | SparseImage _ ->
            let cells = Array.init (row.Length / 2) (fun i -> int row[2 * i])
            let values = Array.init cells.Length (fun i -> row[2 * i + 1])
            Array.Sort(cells, values)

            for i in 1 .. cells.Length - 1 do
                if cells[i] = cells[i - 1] then
                    values[i] <- values[i] + values[i - 1]
                    values[i - 1] <- 0.0

            Array.zip cells values
        | _ -> Array.indexed row
        |> Array.filter (fun (_, value) -> value <> 0.0)

    let private fitImage (layout: Layout) (rows: float[][]) : InputScaling =
        let sample = Numeric.thin 500 rows |> Array.map (hits layout)
        let values = sample |> Array.collect (Array.map snd)

        if values.Length = 0 then
            Problem.fail "The images are empty, so the data says nothing about the parameters."

        let total = sample |> Array.map (fun own -> Array.sumBy snd own)
        let count = sample |> Array.map (fun own -> float own.Length)

        ScaledImage(Array.average count, Array.map Warp.fit [| values; total; count |])

    /// The mean of each channel of a scaled series, and then the logarithm of each one's deviation.
    let private levels (channels: int) (scaled: float[]) : float[] =
        let means, deviations =
            Array.init channels (fun channel ->
                match
                    Array.init (scaled.Length / channels) (fun step -> scaled[step * channels + channel])
                    |> Array.filter Double.IsFinite
                with
                | [||] -> 0.0, 1.0
                | values -> Numeric.meanAndDeviation values)
            |> Array.unzip

        Array.append means (deviations |> Array.map (fun own -> log (1e-3 + own)))

    let private withMoments (layout: Layout) (rows: float[][]) (inner: InputScaling) : InputScaling =
        let moments = Numeric.thin 5000 rows |> Cores.map (SampleMoments.ofList layout.Names.Length)
        let own = SampleMoments.layout layout.Names.Length

        if (Scaling.constantColumns own moments).Length = own.Names.Length then
            inner
        else
            ScaledWithMoments(inner, Scaling.fit own moments)

    /// With `convolve`, columns are read as a one-dimensional signal.
    let fit (convolve: bool) (layout: Layout) (rows: float[][]) : InputScaling =
        match layout.Arrangement with
        | Draws _
        | Events _ when convolve ->
            Problem.fail
                $"The cnn estimator needs an image or a signal, but the data is a sample of {layout.Kind}. Use mlp."
        | Columns _ when not convolve -> ScaledColumns(Scaling.fit layout rows)
        | Draws _ ->
            let counts = Numeric.thin 1000 rows |> Array.map (fun row -> log (float (Layout.drawCount layout row)))

            ScaledDraws(Scaling.fit layout rows, Units.fit (counts |> Array.map Array.singleton))
            |> withMoments layout rows
        | Events _ ->
            ScaledEvents(Scaling.fit layout rows, Warp.fit (Array.map (Layout.length layout) rows))
            |> withMoments layout rows
        | Series _ ->
            let columns = Scaling.fit layout rows

            ScaledSeries(
                columns,
                Numeric.thin 1000 rows
                |> Array.map (Scaling.apply layout columns >> levels columns.Used.Length)
                |> Units.fit
            )
        | _ -> fitImage layout rows

    let private images (layout: Layout) (typical: float) (warps: Warp[]) : Inputs =
        let shape =
            if layout.Shape.IsEmpty then
                [| Layout.width layout |]
            else
                Array.ofList layout.Shape

        let scaled (index: int) (value: float) =
            float32 (Numeric.clamp -1e3 1e3 (Warp.apply warps[index] value))

        // A hit has two channels: a constant, which stands in for the bias that would fill empty cells, and its value.
        let encode (row: float[]) =
            let own = hits layout row

            own |> Array.collect (fun (cell, value) -> [| float32 cell; 1.0f; scaled 0 value |]),
            [| scaled 1 (Array.sumBy snd own); scaled 2 (float own.Length) |]

        { Encode = fun rows -> let cells, totals = Array.unzip (Array.map encode rows) in [| cells; totals |]
          Channels = 2
          Features =
            fun blueprint ->
                Node.concat [| Convolution.features 0 (Convolution.stages blueprint shape 2 typical); Node.input 1 2 |]
          Expense = 10 }

    /// A step is a hit of a one-dimensional image, and a gap is none. Each value comes twice: as it is, and in the
    /// units of its own series, in which a pattern looks the same at any height. A constant marks it as present.
    let private series (layout: Layout) (columns: ColumnScaling) (units: Units) : Inputs =
        let scale, channels, steps = Scaling.apply layout columns, columns.Used.Length, layout.Shape.Head

        let encode (row: float[]) =
            let scaled, hits = scale row, ResizeArray<float32>(steps * (1 + 3 * channels))
            let own = levels channels scaled

            for step in 0 .. steps - 1 do
                if Array.exists Double.IsFinite (Array.sub scaled (step * channels) channels) then
                    hits.Add(float32 step)

                    for i in 0 .. channels - 1 do
                        let value = scaled[step * channels + i]
                        let present = Double.IsFinite value
                        hits.Add(if present then 1.0f else 0.0f)
                        hits.Add(if present then float32 value else 0.0f)
                        hits.Add(if present then float32 ((value - own[i]) * exp -own[channels + i]) else 0.0f)

            hits.ToArray(), Nets.singles (Units.apply units own)

        { Encode = fun rows -> let hits, totals = Array.unzip (Array.map encode rows) in [| hits; totals |]
          Channels = 2
          Features =
            fun blueprint ->
                let stages = Convolution.stages blueprint [| steps |] (3 * channels) (float steps)
                Node.concat [| Convolution.features 0 stages; Node.input 1 (2 * channels) |]
          Expense = 5 }

    /// The mean of a network over draws or events, and a number that says how many there are.
    let private pooled (layout: Layout) (columns: ColumnScaling) (size: float[] -> float) : Inputs =
        let scale, used = Scaling.singles layout columns, columns.Used.Length

        let embed (blueprint: Blueprint) (draw: Node) =
            Node.concat [| draw; Node.through Unary.Silu (Layer.stack blueprint used [ 32; 32 ]) draw |]

        { Encode = fun rows -> [| Array.map scale rows; rows |> Array.map (fun row -> [| float32 (size row) |]) |]
          Channels = 2
          Features =
            fun blueprint ->
                Node.concat
                    [| if used > 0 then
                           Pooling.mean 0 used (embed blueprint)
                       Node.input 1 1 |]
          Expense = 2 }

    let private besideLayout (count: int) : Layout =
        Layout.columns (Layout.defaultNames count)

    /// Some inputs, and further columns in a channel of their own. `divide` makes the rows of both.
    let private joined
        (divide: float[][] -> float[][] * float[][])
        (main: Inputs)
        (layout: Layout)
        (columns: ColumnScaling)
        : Inputs =
        let scale = Scaling.singles layout columns

        { main with
            Encode = divide >> fun (data, others) -> Array.append (main.Encode data) [| Array.map scale others |]
            Channels = main.Channels + 1
            Features =
                fun blueprint -> Node.concat [| main.Features blueprint; Node.input main.Channels columns.Used.Length |] }

    let rec build (layout: Layout) (beside: int) (scaling: InputScaling) : Inputs =
        match scaling with
        | ScaledImage(typical, warps) -> images layout typical warps
        | ScaledSeries(columns, units) -> series layout columns units
        | ScaledDraws(columns, units) ->
            pooled layout columns (fun row -> (Units.apply units [| log (float (Layout.drawCount layout row)) |])[0])
        | ScaledEvents(columns, count) -> pooled layout columns (Layout.length layout >> Warp.apply count)
        | ScaledWithMoments(inner, columns) ->
            let stride = layout.Names.Length

            joined
                (fun rows -> rows, Array.map (SampleMoments.ofList stride) rows)
                (build layout 0 inner)
                (SampleMoments.layout stride)
                columns
        | ScaledBeside(inner, columns) ->
            joined (Auxiliaries.split beside) (build layout 0 inner) (besideLayout beside) columns
        | ScaledColumns columns ->
            let scale = Scaling.singles layout columns

            { Encode = fun rows -> [| Array.map scale rows |]
              Channels = 1
              Features = fun _ -> Node.input 0 columns.Used.Length
              Expense = 1 }

    /// Encodes many rows on all cores.
    let encodeAll (inputs: Inputs) (rows: float[][]) : float32[][][] =
        let parts = Array.chunkBySize 2048 rows |> Cores.map inputs.Encode
        Array.init inputs.Channels (fun channel -> parts |> Array.collect (fun part -> part[channel]))

    /// The hidden layers over the features. A few features are also passed on as they are, so that an output which is
    /// nearly linear in them stays so outside the training data.
    let trunk (inputs: Inputs) (hidden: int[]) (blueprint: Blueprint) : Node =
        Nets.checkHidden hidden
        let features = inputs.Features blueprint
        let top = Node.through Unary.Silu (Layer.stack blueprint features.Rows (List.ofArray hidden)) features
        if features.Rows <= 16 then Node.concat [| top; features |] else top

    /// The trunk of a job's networks, and the encoded rows to train on. The standardised targets are the channel after
    /// the inputs' own.
    let prepare (convolve: bool) (job: TrainingJob) : Trunk * float32[][][] =
        let layout, beside, units = job.Estimand.Data, job.Estimand.Beside, Units.fit job.Targets
        let data, others = Auxiliaries.split beside job.Rows

        let scaling =
            if beside = 0 then
                fit convolve layout data
            else
                ScaledBeside(fit convolve layout data, Scaling.fit (besideLayout beside) others)

        let targets = job.Targets |> Array.map (Units.apply units >> Nets.singles)

        { Scaling = scaling
          Hidden = Array.ofList (TrainingJob.hidden job)
          Units = units },
        Array.append (encodeAll (build layout beside scaling) job.Rows) [| targets |]

    /// A trunk's inputs, and new layers over them with their blueprint.
    let start (estimand: Estimand) (shared: Trunk) : Inputs * Blueprint * Node =
        let inputs, blueprint = build estimand.Data estimand.Beside shared.Scaling, Blueprint()
        inputs, blueprint, trunk inputs shared.Hidden blueprint
