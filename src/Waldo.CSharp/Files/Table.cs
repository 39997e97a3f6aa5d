namespace Waldo.CSharp;

/// <summary>
/// Reading and writing tables. Formats are told apart by content: delimited text and JSON (gzipped or not), Excel,
/// NumPy, Parquet, HDF5, netCDF and MATLAB. Several paths are read as one table. Missing values and infinities become NaN.
/// </summary>
public static class Table
{
    /// <summary>The names of a file's columns and arrays, from its first lines or its metadata.</summary>
    public static IReadOnlyList<string> ColumnNames(string path, TableOptions? options = null) =>
        [.. IO.Table.columnNames(TableOptions.Convert(options, default), path)];

    /// <summary>The different values of a column, as labels for <see cref="Space.WithCategories"/> and <see cref="TableOptions.Categories"/>.</summary>
    public static IReadOnlyList<string> Categories(
        IEnumerable<string> paths, string name, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        [.. IO.Table.categories(TableOptions.Convert(options, cancellationToken), name, paths)];

    /// <summary>Reads simulations. The columns beside the parameters are the data, apart from bookkeeping and what the options leave out.</summary>
    public static TableContents Read(
        IEnumerable<string> paths, IEnumerable<string> parameters, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        new(IO.Table.read(TableOptions.Convert(options, cancellationToken), parameters, paths));

    /// <inheritdoc cref="Read"/>
    public static Task<TableContents> ReadAsync(
        IEnumerable<string> paths, IEnumerable<string> parameters, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        Start(() => Read(paths, parameters, options, cancellationToken), cancellationToken);

    /// <summary>Reads simulations whose layout is known, such as a second table for one model. Columns are matched by name.</summary>
    public static TableContents ReadAs(
        IEnumerable<string> paths, IEnumerable<string> parameters, Layout layout,
        TableOptions? options = null, CancellationToken cancellationToken = default) =>
        new(IO.Table.readAs(TableOptions.Convert(options, cancellationToken), parameters, layout.Core, paths));

    /// <summary>As <see cref="ReadAs"/>, in batches of at most so many rows that are read as they are asked for.</summary>
    public static IEnumerable<Simulations> Stream(
        IEnumerable<string> paths, IEnumerable<string> parameters, Layout layout, int size,
        TableOptions? options = null, CancellationToken cancellationToken = default) =>
        IO.Table.stream(TableOptions.Convert(options, cancellationToken), parameters, layout.Core, size, paths)
            .Select(batch => new Simulations(batch));

    /// <summary>The layout of the data in tables that have no parameters, such as those of observations.</summary>
    public static Layout LayoutOf(IEnumerable<string> paths, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        new(IO.Table.layoutOf(TableOptions.Convert(options, cancellationToken), paths));

    /// <summary>Reads data sets that have no parameters, one for each row.</summary>
    public static IReadOnlyList<double[]> ReadObservations(
        IEnumerable<string> paths, Layout layout, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        IO.Table.readObservations(TableOptions.Convert(options, cancellationToken), layout.Core, paths);

    /// <summary>As <see cref="ReadObservations"/>, in batches of at most so many rows.</summary>
    public static IEnumerable<IReadOnlyList<double[]>> StreamObservations(
        IEnumerable<string> paths, Layout layout, int size, TableOptions? options = null, CancellationToken cancellationToken = default) =>
        IO.Table.streamObservations(TableOptions.Convert(options, cancellationToken), layout.Core, size, paths);

    /// <summary>
    /// Writes batches of columns as one table, in the format of the extension: .csv, .tsv or .json, each also with .gz,
    /// or .parquet. The file is replaced only once the last batch is written.
    /// </summary>
    public static void Write(string path, IEnumerable<IReadOnlyList<Column>> batches) =>
        IO.Table.write(path, Unwrap(batches));

    /// <summary>Writes batches of columns as CSV to a writer, such as standard output.</summary>
    public static void WriteCsv(TextWriter writer, IEnumerable<IReadOnlyList<Column>> batches) =>
        IO.Table.writeCsv(writer, Unwrap(batches));

    /// <summary>Writes simulations as <see cref="Write"/> does. The column names record the layout.</summary>
    public static void WriteSimulations(string path, Simulations simulations) =>
        IO.Table.writeSimulations(path, simulations.Core);

    private static IEnumerable<IO.Column[]> Unwrap(IEnumerable<IReadOnlyList<Column>> batches) =>
        batches.Select(batch => batch.Select(column => column.Core).ToArray());
}
