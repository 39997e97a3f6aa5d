namespace Waldo.Onnx

open System
open Microsoft.ML.OnnxRuntime
open Microsoft.ML.OnnxRuntime.Tensors
open Waldo

/// A loaded network with one input. It is safe to share between threads; finalisation frees its native memory.
[<NoEquality; NoComparison>]
type internal Session =
    {
        Native: InferenceSession
        /// The number of data sets in one run.
        Batch: int
        /// The extents that the input declares after the batch axis; not positive where any extent will do.
        Extents: int[]
        OutputNames: string[]
    }

module internal Session =
    /// Refuses an input or output that is not a tensor of floating-point numbers.
    let checkType (what: string) (node: NodeMetadata) : unit =
        if not node.IsTensor then
            Problem.fail $"The network's {what} is not a tensor, but it must be one of float32 or float64."

        if node.ElementDataType <> TensorElementType.Float && node.ElementDataType <> TensorElementType.Double then
            Problem.fail $"The network's {what} holds {node.ElementDataType}, but it must hold float32 or float64."

    let load (network: byte[]) : Session =
        Inspection.check network
        let native = Runtime.start network

        if native.InputNames.Count <> 1 then
            Problem.fail
                $"The network must have one input, the data, but it has {native.InputNames.Count}: {Problem.list native.InputNames}."

        let input = native.InputMetadata[native.InputNames[0]]
        checkType "input" input

        if Array.isEmpty input.Dimensions then
            Problem.fail "The network's input declares no shape. Export it with a batch axis first."

        // Matrix kernels round differently at different batch sizes. Where the size is free, data sets go one at a
        // time, so that equal data give equal statistics: calibration recognises discrete data by its exact ties.
        { Native = native
          Batch = max 1 input.Dimensions[0]
          Extents = Array.tail input.Dimensions
          OutputNames = Array.ofSeq native.OutputNames }

    let private read (batch: int) (name: string) (output: OrtValue) : float[][] =
        let form = output.GetTensorTypeAndShape()

        if batch > 1 && Array.tryHead form.Shape <> Some(int64 batch) then
            Problem.fail $"The network's output '{name}' must have the batch, of {batch} data sets, as its first axis."

        let values =
            if form.ElementDataType = TensorElementType.Double then
                output.GetTensorDataAsSpan<float>().ToArray()
            else
                Array.map float (output.GetTensorDataAsSpan<float32>().ToArray())

        if Array.isEmpty values then
            Problem.fail $"The network's output '{name}' is empty."

        Array.splitInto batch values

    /// For up to one batch of flat tensors of the same extents, each one's value of each named output.
    let run (session: Session) (outputs: string[]) (extents: int[]) (tensors: float[][]) : float[][][] =
        let native = session.Native
        let cells = Array.init session.Batch (fun row -> tensors[min row (tensors.Length - 1)]) |> Array.concat
        let shape = Array.append [| session.Batch |] extents |> Array.map int64

        use input =
            if native.InputMetadata[native.InputNames[0]].ElementDataType = TensorElementType.Double then
                OrtValue.CreateTensorValueFromMemory(cells, shape)
            else
                OrtValue.CreateTensorValueFromMemory(Array.map float32 cells, shape)

        use options = new RunOptions(LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL)

        use results =
            Runtime.attempt "The network failed on a data set" (fun () ->
                native.Run(options, native.InputNames, [| input |], outputs))

        let values = outputs |> Array.mapi (fun index name -> read session.Batch name results[index])
        GC.KeepAlive native
        Array.init tensors.Length (fun row -> values |> Array.map (fun output -> output[row]))
