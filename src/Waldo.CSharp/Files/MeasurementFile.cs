namespace Waldo.CSharp;

/// <summary>Saving and loading measurements, with all their simulations. Loading runs no code from the file.</summary>
public static class MeasurementFile
{
    /// <summary>Writes a measurement. If the write is interrupted, an earlier file at the path is left as it was.</summary>
    public static void Save(string path, Measurement measurement) => IO.MeasurementFile.save(path, measurement.Core);

    /// <summary>Reads a measurement. Functions of your own that it uses, as constraints or derived quantities, must be supplied.</summary>
    public static Measurement Load(string path, UserParts? parts = null) =>
        new(IO.MeasurementFile.loadWith((parts ?? UserParts.None).Core, path));
}
