namespace Waldo.IO

open Waldo

/// Saving and loading measurements, with all their simulations. Loading runs no code from the file.
[<RequireQualifiedAccess>]
module MeasurementFile =
    /// Writes a measurement. If the write is interrupted, an earlier file at the path is left as it was.
    let save (path: string) (measurement: Measurement) : unit =
        PartFile.save "measurement" StoredMeasurement.Version path (StoredMeasurement.save measurement)

    /// Reads a measurement whose constraints or derived quantities are functions of your own, which `parts` supplies.
    let loadWith (parts: UserParts) (path: string) : Measurement =
        PartFile.load "measurement" StoredMeasurement.Version (fun _ -> StoredMeasurement.load parts) path

    /// Reads a measurement. It answers as it did, and Experiment.resume continues it.
    let load (path: string) : Measurement = loadWith UserParts.none path
