namespace Waldo.CSharp;

/// <summary>Reading a space from a table with one row for each parameter, in any format that <see cref="Table"/> reads.</summary>
public static class SpaceFile
{
    /// <summary>
    /// Reads the parameters in the file's order. Its columns are name; lower and upper, or categories such as a:b; role
    /// (interest, nuisance, condition or searched); kind (log, integer or periodic); and for a measured nuisance, which needs
    /// no bounds, value with error or factor. Leave out what does not apply.
    /// </summary>
    public static Space Read(string path, TableOptions? options = null) => new(IO.SpaceFile.readWith(TableOptions.Convert(options, default), path));
}
