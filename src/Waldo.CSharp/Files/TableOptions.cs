using Microsoft.FSharp.Core;
using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>How to read a table. What is not set is detected.</summary>
public sealed record TableOptions
{
    /// <summary>The only columns to use as data; * matches any text. A name given in full is used even if it looks like bookkeeping.</summary>
    public IReadOnlyList<string>? DataColumns { get; init; }

    /// <summary>Columns to leave out of the data; * matches any text.</summary>
    public IReadOnlyList<string>? Excluded { get; init; }

    /// <summary>The array whose columns are the parameters, in the order of their names.</summary>
    public string? ParameterArray { get; init; }

    /// <summary>The one array, HDF5 dataset or Parquet list column that holds the data.</summary>
    public string? DataArray { get; init; }

    /// <summary>The columns of a text table that has no header, or of a single matrix in a .npy file.</summary>
    public IReadOnlyList<string>? ColumnNames { get; init; }

    /// <summary>The encoding of text that has no byte-order mark, by a name such as windows-1252 or shift_jis. The default is UTF-8.</summary>
    public string? Encoding { get; init; }

    /// <summary>The character between cells. A space stands for any run of spaces and tabs.</summary>
    public char? Separator { get; init; }

    /// <summary>The decimal mark: a point or a comma.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The sheet of a workbook. By default it is the only one with cells, or the only one with a wanted column.</summary>
    public string? Sheet { get; init; }

    /// <summary>Whether each file of observations is one sample, with one draw, event or step in each row.</summary>
    public bool OneSample { get; init; }

    /// <summary>Columns whose text goes to <see cref="CopyHandler"/>, such as the observations' names.</summary>
    public IReadOnlyList<string>? CopiedColumns { get; init; }

    /// <summary>Gets the text of <see cref="CopiedColumns"/> for each row, in the rows' order and before the row is returned.</summary>
    public Action<IReadOnlyList<string>>? CopyHandler { get; init; }

    /// <summary>
    /// Hears what <see cref="Table.Stream"/>, <see cref="Table.ReadObservations"/> and <see cref="Table.StreamObservations"/>
    /// decide on their own, such as taking an array's columns by position.
    /// </summary>
    public Action<Warning>? WarningHandler { get; init; }

    /// <summary>Whether each row is a sample of draws: an array of shape (rows, n) or (rows, n, d), or numbered columns.</summary>
    public bool Draws { get; init; }

    /// <summary>As <see cref="Draws"/>, for lists whose length is part of the data. A row with only missing values is an empty list.</summary>
    public bool Events { get; init; }

    /// <summary>Whether each row is a sequence: an array of shape (rows, steps) or (rows, steps, channels), or columns in order.</summary>
    public bool Series { get; init; }

    /// <summary>The shape of the image that each row is. An empty shape means the array's own.</summary>
    public IReadOnlyList<int>? Image { get; init; }

    /// <summary>As <see cref="Image"/>, but only the cells that are not 0 are kept.</summary>
    public IReadOnlyList<int>? SparseImage { get; init; }

    /// <summary>Columns of text, a parameter's or the data's, each with its labels. <see cref="Table.Categories"/> finds those.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>>? Categories { get; init; }

    internal static IO.TableOptions Convert(TableOptions? options, CancellationToken token) =>
        TableOptionsModule.withCancellation(token, options?.Convert() ?? TableOptionsModule.defaults);

    private IO.TableOptions Convert()
    {
        if (new[] { Draws, Events, Series, Image is not null, SparseImage is not null }.Count(chosen => chosen) > 1)
        {
            throw new AnyWaldoException("Rows are draws, events, series, images or sparse images: choose one.");
        }

        return TableOptionsModule.defaults
            .Set(DataColumns, TableOptionsModule.withDataColumns)
            .Set(Excluded, TableOptionsModule.withExcluded)
            .Set(ParameterArray, TableOptionsModule.withParameterArray)
            .Set(DataArray, TableOptionsModule.withDataArray)
            .Set(ColumnNames, TableOptionsModule.withColumnNames)
            .Set(Encoding, TableOptionsModule.withEncoding)
            .Set(Separator, TableOptionsModule.withSeparator)
            .Set(DecimalMark, TableOptionsModule.withDecimalMark)
            .Set(Sheet, TableOptionsModule.withSheet)
            .Set(Categories, (all, options) => all.Aggregate(options, (own, column) => TableOptionsModule.withCategories(column.Key, column.Value, own)))
            .Set(CopiedColumns, (names, options) =>
                TableOptionsModule.withCopiedColumns(names, FuncConvert.FromAction<string[]>(row => CopyHandler?.Invoke(row)), options))
            .SetIf(OneSample, TableOptionsModule.withOneSample)
            .Set(WarningHandler, (handle, options) =>
                TableOptionsModule.withWarningHandler(FuncConvert.FromAction<Waldo.Warning>(warning => handle(new(warning))), options))
            .SetIf(Draws, TableOptionsModule.withDraws)
            .SetIf(Events, TableOptionsModule.withEvents)
            .SetIf(Series, TableOptionsModule.withSeries)
            .Set(Image, TableOptionsModule.withImage)
            .Set(SparseImage, TableOptionsModule.withSparseImage);
    }
}
