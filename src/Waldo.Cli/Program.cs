using System.Text;
using WaldoCli;

var utf8 = new UTF8Encoding(false);
if (OperatingSystem.IsWindows())
{
    Console.OutputEncoding = utf8;
}

var output = new StreamWriter(Console.OpenStandardOutput(), utf8, 1 << 16);
var error = new StreamWriter(Console.OpenStandardError(), utf8) { AutoFlush = true };
using var interruption = new Interruption(Interruption.GraceFor(args));
var showsProgress = !Console.IsErrorRedirected || Environment.GetEnvironmentVariable("WALDO_PROGRESS") == "1";
return App.Run(args, new Terminal(output, error, showsProgress, interruption.Token));
