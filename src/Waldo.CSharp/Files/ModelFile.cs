namespace Waldo.CSharp;

/// <summary>Saving and loading models. Loading runs no code from the file.</summary>
public static class ModelFile
{
    /// <summary>The format that this release writes. It reads this one and every earlier one.</summary>
    public static int FormatVersion => IO.ModelFile.formatVersion;

    /// <summary>Refuses a path to which no file can be saved, and leaves any file there as it is. Call it before a long fit.</summary>
    public static void CheckWritable(string path) => IO.ModelFile.checkWritable(path);

    /// <summary>Writes a model. If the write is interrupted, an earlier file at the path is left as it was.</summary>
    public static void Save(string path, Model model) => IO.ModelFile.save(path, model.Core);

    /// <summary>Reads a model. Functions of your own that it uses must be supplied, and must reproduce its saved answers.</summary>
    public static Model Load(string path, UserParts? parts = null) =>
        new(IO.ModelFile.loadWith((parts ?? UserParts.None).Core, path));
}
