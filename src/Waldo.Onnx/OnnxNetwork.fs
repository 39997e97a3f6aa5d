namespace Waldo.Onnx

open System
open System.IO
open Waldo

/// Networks as parts of a model. Each keeps its bytes, and is restored from them after a fit as after a load.
module internal Embedded =
    [<Literal>]
    let Kind = "onnx"

    let private session (given: Learned) : Session =
        match given with
        | Learned.Imported network -> Session.load network
        | _ -> Learned.mismatch ()

    let estimator (network: byte[]) : Estimator =
        { Given.estimator Kind (fun estimand given -> Outputs.estimate estimand (session given)) with
            Given = Learned.Imported network }

    let features (network: byte[]) : Features =
        { Kind = Kind
          Given = Learned.Imported network
          Build = fun given layout -> Outputs.features layout (session given) }

    /// A copy of a network that loads and has the outputs it needs, so that faults show before anything is simulated.
    let vetted (outputs: Session -> 'a) (network: byte[]) : byte[] =
        let copy = Array.copy network
        let trial = Session.load copy
        using trial.Native (fun _ -> outputs trial |> ignore)
        copy

    let fromFile (make: byte[] -> 'a) (path: string) : 'a =
        if not (File.Exists path) then
            Problem.fail $"{path}: there is no such ONNX file."

        try
            make (Weights.gather path)
        with
        | :? AnyWaldoException
        | :? IOException
        | :? UnauthorizedAccessException as error -> raise (AnyWaldoException($"{path}: {error.Message}", error))

/// A network trained elsewhere and exported as ONNX. It travels inside the model file, with any weights that were
/// stored beside it. It has one input, of float32 or float64: a batch axis, then the columns, the draws and their
/// values, or the image's axes.
[<AbstractClass; Sealed>]
type OnnxNetwork private () =
    /// Whether ONNX Runtime's native library loads here.
    static member IsAvailable: bool = Runtime.loadFailure.Value.IsNone

    /// The estimator "onnx", from the bytes of a network with outputs named `mean` and either `variance` or
    /// `covariance`: of the parameters of interest, in their order and their own units.
    static member Estimator(network: byte[]) : Estimator =
        Embedded.estimator (Embedded.vetted Outputs.momentNames network)

    /// The estimator "onnx", from the file of a network with outputs named `mean` and either `variance` or
    /// `covariance`: of the parameters of interest, in their order and their own units.
    static member Estimator(path: string) : Estimator =
        Embedded.fromFile (Embedded.vetted Outputs.momentNames >> Embedded.estimator) path

    /// Features from the bytes of a network: its only output, or the one named `features`.
    static member Features(network: byte[]) : Features =
        Embedded.features (Embedded.vetted Outputs.featureName network)

    /// Features from the file of a network: its only output, or the one named `features`.
    static member Features(path: string) : Features =
        Embedded.fromFile (Embedded.vetted Outputs.featureName >> Embedded.features) path

    /// Lets `parts` load any model that holds ONNX networks. Loading such a model runs them.
    static member AddTo(parts: UserParts) : UserParts =
        parts
        |> UserParts.withEstimator (Embedded.estimator [||])
        |> UserParts.withFeatures (Embedded.features [||])
