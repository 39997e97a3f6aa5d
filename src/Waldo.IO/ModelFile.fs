namespace Waldo.IO

open Waldo

/// Saving and loading models. A model file is a zip of a JSON manifest and numeric arrays; loading it runs no code
/// from the file.
[<RequireQualifiedAccess>]
module ModelFile =
    /// The format that this release writes. It reads this one and every earlier one.
    let formatVersion: int = Archive.Version

    /// Refuses a path to which no file can be saved, and leaves any file there as it is. Call it before a long fit.
    let checkWritable (path: string) : unit = AtomicFile.probe path

    /// Writes a model. If the write is interrupted, an earlier file at the path is left as it was.
    let save (path: string) (model: Model) : unit =
        PartFile.save "model" formatVersion path (Archive.save model)

    /// Reads a model that uses functions of your own or an ONNX network, which `parts` supplies. It fails if they do
    /// not reproduce the answers that were saved with the model.
    let loadWith (parts: UserParts) (path: string) : Model =
        PartFile.load "model" formatVersion (Archive.load parts) path

    /// Reads a model made of built-in parts. On the same kind of processor its answers are the same to the last bit.
    let load (path: string) : Model = loadWith UserParts.none path
