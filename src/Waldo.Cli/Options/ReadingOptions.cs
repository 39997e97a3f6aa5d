namespace WaldoCli;

/// <summary>The options that say what a file does not show.</summary>
internal sealed class ReadingOptions(Command command, bool ofObservations = false)
{
    private readonly Option<string?> parameterArray =
        command.Text("--parameter-array", "NAME", "The array whose columns are the parameters [default: theta or params]");

    private readonly Option<string?> dataArray = command.Text("--data-array", "NAME", "The one array or HDF5 dataset that holds the data");
    private readonly Option<string[]> columnNames = command.Names("--column-names", "Names for a table or a matrix that has no header");
    private readonly Option<string?> encoding = command.Text("--encoding", "NAME", "The text's encoding, such as windows-1252 [default: UTF-8, or as its byte-order mark says]");

    private readonly Option<char?> separator =
        command.Value<char?>("--separator", "CHAR", "What is between cells: a character, tab or space [default: detected]", text => Reader.Separator(text));

    private readonly Option<char?> decimalMark = command.Value<char?>(
        "--decimal-mark", "CHAR", "A point or a comma [default: detected]", text => text is "." or "," ? text[0] : throw new UsageException("'.' or ','"));

    private readonly Option<string?> sheet = command.Text("--sheet", "NAME", "The sheet of a workbook [default: the one that has the columns]");

    private readonly Option<bool>? oneSample =
        ofObservations ? command.Flag("--one-sample", "Each file is one observed sample, with one draw or event in each row") : null;

    public Option[] All => [parameterArray, dataArray, columnNames, encoding, separator, decimalMark, sheet];

    /// <summary>The options for rows that come without an account of the file, whose warnings go straight to the terminal.</summary>
    public TableOptions Read(ParseResult given, Terminal terminal) =>
        Read(given) with { WarningHandler = warning => terminal.Warn($"[{warning.Code}] {App.InOptions(warning.Message)}") };

    public TableOptions Read(ParseResult given) => new()
    {
        ParameterArray = given.GetValue(parameterArray),
        DataArray = given.GetValue(dataArray),
        ColumnNames = given.Has(columnNames) ? given.All(columnNames) : null,
        Encoding = given.GetValue(encoding),
        Separator = given.GetValue(separator),
        DecimalMark = given.GetValue(decimalMark),
        Sheet = given.GetValue(sheet),
        OneSample = oneSample is not null && given.GetValue(oneSample),
    };
}
