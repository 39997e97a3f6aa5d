namespace Waldo.IO

open System
open System.IO
open System.IO.Compression
open System.Text.RegularExpressions
open Waldo

/// Formats that Waldo recognises but does not read, each with a line that converts it.
module internal Foreign =
    /// A path as one word of a command that runs nothing else. Most paths need no quotes, and then suit every shell;
    /// the others are quoted for a POSIX one.
    let private word (path: string) : string =
        let plain = if OperatingSystem.IsWindows() then path.Replace('\\', '/') else path

        if plain |> Seq.forall (fun letter -> Char.IsLetterOrDigit letter || "/._-+:".Contains letter) then
            plain
        else
            "'" + plain.Replace("'", "'\\''") + "'"

    /// The code finds the file's name in `sys.argv[1]`.
    let private python (what: string) (path: string) (code: string) : 'a =
        Problem.fail $"{path} is {what}. Convert it: python -c \"import sys; {code}\" {word path}"

    let private torch (path: string) : 'a =
        "import numpy, torch; "
        + "d = torch.load(sys.argv[1], map_location='cpu', weights_only=True); "
        + "d = d if isinstance(d, dict) else {'x': d} if torch.is_tensor(d) else dict(zip(['theta', 'x'], d)); "
        + "numpy.savez('table.npz', **{k: torch.as_tensor(v).detach().numpy() for k, v in d.items()})"
        |> python "a PyTorch file, which Waldo does not unpickle" path

    let private pickle (path: string) : 'a =
        "import numpy, pandas; "
        + "d = pandas.read_pickle(sys.argv[1]); "
        + "d = d if hasattr(d, 'items') else {'x': d} if hasattr(d, 'shape') else dict(zip(['theta', 'x'], d)); "
        + "numpy.savez('table.npz', **{str(k): numpy.asarray(v) for k, v in d.items()})"
        |> python "a Python pickle, which runs code when it is read, so Waldo leaves that to you" path

    /// A MATLAB 4 file has no signature. It starts with five integers: a type of four decimal digits, the rows, the
    /// columns, whether it is complex, and the length of the name that follows, with its final zero.
    let private isMatLab4 (head: byte[]) : bool =
        [ false; true ]
        |> List.exists (fun isBigEndian ->
            match NumberType.decodeAll { Kind = 'u'; Size = 4; IsBigEndian = isBigEndian } head[..19] with
            | [| kind; _; _; complex; name |] when name > 1.0 && name < float (head.Length - 20) ->
                kind < 1053.0 && complex <= 1.0 && Array.IndexOf(head, 0uy, 20) = 19 + int name
            | _ -> false)

    /// Refuses a file that starts as one of these formats does.
    let check (path: string) (head: byte[]) : unit =
        let starts (magic: byte[]) =
            Array.truncate magic.Length head = magic

        if head.Length > 3 && head[0] = 0x80uy && head[1] >= 2uy && head[1] <= 5uy then
            // Before version 1.6, torch.save started with a pickle of this number.
            if head.AsSpan(0, min 32 head.Length).IndexOf(ReadOnlySpan [| 0x8Auy; 0x0Auy; 0x6Cuy; 0xFCuy |]) > 0 then
                torch path
            else
                pickle path
        elif starts "root\000"B then
            "import numpy, uproot; numpy.savez('table.npz', **uproot.open(sys.argv[1])['TREE'].arrays(library='np'))"
            |> python "a ROOT file (put the name of your tree for TREE)" path
        elif starts "SIMPLE  = "B then
            "from astropy.table import Table; Table.read(sys.argv[1]).write('table.csv')"
            |> python "a FITS file" path
        elif starts "ARROW1\000"B then
            "import pandas; pandas.read_feather(sys.argv[1]).to_parquet('table.parquet')"
            |> python "an Arrow or Feather file" path
        elif starts "PARE"B && Array.contains 0uy head then
            Problem.fail $"{path} is an encrypted Parquet file. Save it without encryption."
        elif
            starts "Octave-1-"B
            || Regex.IsMatch(
                Text.Encoding.Latin1.GetString head,
                @"\A([#%] Created by Octave.*\n)?[#%] name: .*\n[#%] type: "
            )
        then
            Problem.fail $"{path} is in Octave's own format. Save it with save('-v7', 'table.mat')."
        elif isMatLab4 head then
            Problem.fail $"{path} is a MATLAB file of version 4. Save it with '-v7', or with format='5' in SciPy."
        elif starts [| 0xD0uy; 0xCFuy; 0x11uy; 0xE0uy |] then
            Problem.fail $"{path} is an .xls workbook, or one with a password. Save it as .xlsx or CSV, without one."

    /// Refuses a zip archive whose entries show one of these formats.
    let checkArchive (path: string) (zip: ZipArchive) : unit =
        let has (name: string) =
            zip.Entries |> Seq.exists (fun entry -> Path.GetFileName entry.FullName = name)

        if has "data.pkl" then
            torch path
        elif has "workbook.bin" || (has "mimetype" && has "content.xml") then
            Problem.fail $"{path} is an .xlsb or .ods workbook. Save it as .xlsx or CSV."
