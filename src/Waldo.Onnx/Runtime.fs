namespace Waldo.Onnx

open System
open System.Runtime.InteropServices
open Microsoft.ML.OnnxRuntime
open Waldo

/// Starting ONNX Runtime.
module internal Runtime =
    [<DllImport("libc", EntryPoint = "setenv")>]
    extern int private setNativeVariable(string _name, string _value, int _overwrite)

    /// ONNX Runtime reports its use to Microsoft unless this variable is set before it starts. A user's own setting
    /// stands. On Unix, .NET keeps a private copy of the environment, which native code does not see.
    let private optOutOfTelemetry () : unit =
        let name = "ORT_DISABLE_TELEMETRY"

        let value = Environment.GetEnvironmentVariable name |> Option.ofObj |> Option.defaultValue "1"

        if OperatingSystem.IsWindows() then
            Environment.SetEnvironmentVariable(name, value)
        else
            setNativeVariable (name, value, 0) |> ignore

    /// The error that using the runtime would end in, if it cannot be loaded.
    let loadFailure: Lazy<AnyWaldoException option> =
        lazy
            (try
                optOutOfTelemetry ()
                OrtEnv.Instance() |> ignore
                None
             with
             | :? TypeInitializationException
             | :? DllNotFoundException
             | :? EntryPointNotFoundException as error ->
                 Some(
                     AnyWaldoException(
                         $"ONNX Runtime's native library could not be loaded on {RuntimeInformation.RuntimeIdentifier}. It needs Linux with glibc, Windows with the Visual C++ Redistributable, or macOS on Apple silicon.",
                         error
                     )
                 ))

    /// Turns the runtime's errors into one line that starts with `what`.
    let attempt (what: string) (action: unit -> 'a) : 'a =
        try
            action ()
        with :? OnnxRuntimeException as error ->
            let reason = error.Message.ReplaceLineEndings(" ").Trim()
            raise (AnyWaldoException($"{what}: {reason}", error))

    /// A silent session that runs on the caller's thread: Waldo spreads data sets over the cores itself.
    let start (network: byte[]) : InferenceSession =
        loadFailure.Value |> Option.iter raise

        use options =
            new SessionOptions(
                IntraOpNumThreads = 1,
                InterOpNumThreads = 1,
                LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL
            )

        // Without this, the runtime would also read a format of its own, which has not been inspected.
        options.AddSessionConfigEntry("session.load_model_format", "ONNX")
        attempt "ONNX Runtime cannot load the network" (fun () -> new InferenceSession(network, options))
