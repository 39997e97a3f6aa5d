namespace Waldo.CSharp;

/// <summary>Saving and loading models. Loading runs no code from the file.</summary>
public static class ModelFile
{
    /// <summary>The format that this release writes. It reads this one and every earlier one.</summary>
    public static int FormatVersion => IO.ModelFile.formatVersion;

    /// <summary>Writes a model. If the write is interrupted, an earlier file at the path is left as it was.</summary>
    public static void Save(string path, Model model) => Call(() => IO.ModelFile.save(path, model.Core));

    /// <summary>Reads a model. Functions of your own that it uses must be supplied, and must reproduce its saved answers.</summary>
    public static Model Load(string path, UserParts? parts = null) =>
        new(() => IO.ModelFile.loadWith((parts ?? UserParts.None).Core, path));
}
