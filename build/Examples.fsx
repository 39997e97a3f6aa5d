/// Running the fenced examples of the README and the manual against a folder of packages.
module Examples

#load "Shell.fsx"

open System
open System.IO
open System.Text.RegularExpressions
open Shell

/// Pages with examples, and the folder of the files that those refer to.
type Manual = { Pages: string list; Files: string }

let current: Manual =
    { Pages = Path.Combine(root, "README.md") :: files "docs" "*.md"
      Files = "docs/examples" }

let private frozen: string = "tests/ReleasedManual"

/// The examples of the last release's manual, which must go on working.
let released () : Manual =
    { Pages = files frozen "*.md"; Files = $"{frozen}/examples" }

let private fenced (language: string) (page: string) : Match seq =
    Regex.Matches(
        File.ReadAllText page,
        $"^```{language}\n(.*?)^```",
        RegexOptions.Singleline ||| RegexOptions.Multiline
    )

/// Replaces the released examples by those of today's manual.
let freeze () : unit =
    let examples = freshFolder (Path.Combine(freshFolder frozen, "examples"))

    for path in files current.Files "*" do
        File.Copy(path, Path.Combine(examples, Path.GetFileName path))

    for page in current.Pages do
        match [ for found in fenced "(?:fsharp|csharp|sh)" page -> found.Value + "\n" ] with
        | [] -> ()
        | found -> File.WriteAllText(Path.Combine(root, frozen, Path.GetFileName page), String.Join('\n', found))

/// Each page's name, with its blocks in one language.
let private blocks (manual: Manual) (language: string) : (string * string list) list =
    [ for page in manual.Pages do
          match [ for found in fenced language page -> found.Groups[1].Value ] with
          | [] -> ()
          | found -> Path.GetFileNameWithoutExtension(page).Replace('-', '_'), found ]

let private numbered (manual: Manual) (language: string) : (string * string) list =
    [ for page, found in blocks manual language do
          for index, code in List.indexed found -> $"{page}_{index + 1}", code ]

let private pinned (package: string) : string =
    Regex.Match(File.ReadAllText(Path.Combine(root, "paket.dependencies")), $"nuget {package} (\\S+)").Groups[1].Value

/// Does the work in a new folder that holds only the files that examples refer to.
let private inFolder (manual: Manual) (folder: string) (work: unit -> unit) : unit =
    let examples = freshFolder (Path.Combine(folder, "docs", "examples"))

    for path in files manual.Files "*" do
        File.Copy(path, Path.Combine(examples, Path.GetFileName path))

    Environment.CurrentDirectory <- folder

    try
        work ()
    finally
        Environment.CurrentDirectory <- root

/// One script refers to the packages, and loads each example as a file of its own. Unless it `runs`, it is only compiled.
let fsharp (manual: Manual) (runs: bool) (packages: string) (version: string) (folder: string) : int =
    let examples, expecto = numbered manual "fsharp", "Expecto.FsCheck"

    inFolder manual folder (fun () ->
        for name, code in examples do
            File.WriteAllText(
                $"{name}.fsx",
                $"printfn \"== {name}\"\n" + Regex.Replace(code, "^#[ir] .*", "", RegexOptions.Multiline)
            )

        File.WriteAllLines(
            "all.fsx",
            [ $"#i \"nuget: {packages}\""
              for package in [ "IO"; "Tasks"; "Charts"; "Verification"; "LightGbm"; "Onnx" ] do
                  $"#r \"nuget: Waldo.{package}, {version}\""
              $"#r \"nuget: Expecto.FsCheck, {pinned expecto}\""
              for name, _ in examples do
                  $"#load \"{name}.fsx\"" ]
        )

        // NuGet's warnings go to either stream.
        let option = if runs then "" else "--typecheck-only"
        run "bash" [ "-o"; "pipefail"; "-c"; $"dotnet fsi {option} all.fsx 2>&1 | tee all.log" ]

        if Regex.IsMatch(File.ReadAllText "all.log", @"warning NU\d") then
            fail "A script that loads the packages prints a warning.")

    examples.Length

/// One project holds every example: a program becomes a method, and a test class has its facts called.
let csharp (manual: Manual) (runs: bool) (packages: string) (version: string) (folder: string) : int =
    let examples, xunit = numbered manual "csharp", pinned "xunit"

    inFolder manual folder (fun () ->
        for name, code in examples do
            let usings, body =
                code.Split '\n' |> Array.partition (fun line -> Regex.IsMatch(line, @"^using [\w.]+;"))

            let lines =
                if code.Contains "[Fact]" then
                    body
                else
                    [| $"public class Example_{name} {{ [Xunit.Fact] public async Task Run() {{ await Task.Yield();"
                       yield! body
                       "} }" |]

            File.WriteAllLines($"{name}.cs", Array.append usings lines)

        File.WriteAllText(
            "Program.cs",
            """foreach (var fact in typeof(Program).Assembly.GetTypes().SelectMany(type => type.GetMethods()).Where(method => method.IsDefined(typeof(Xunit.FactAttribute), false)))
{
    Console.WriteLine($"== {fact.DeclaringType}");
    await (fact.Invoke(Activator.CreateInstance(fact.DeclaringType!), null) as Task ?? Task.CompletedTask);
}"""
        )

        File.WriteAllText(
            "Examples.csproj",
            $"""<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup>
    <OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework><Nullable>enable</Nullable>
    <ImplicitUsings>enable</ImplicitUsings><NuGetAudit>false</NuGetAudit>
    <RestoreAdditionalProjectSources>{packages}</RestoreAdditionalProjectSources>
  </PropertyGroup>
  <ItemGroup>
    <PackageReference Include="Waldo.CSharp;Waldo.Verification" Version="{version}" />
    <PackageReference Include="xunit" Version="{xunit}" />
  </ItemGroup>
</Project>"""
        )

        dotnet [ (if runs then "run" else "build") ])

    examples.Length

/// A page's blocks run in order as one script, with the tool in `tools` on the path. Blocks that call the build script
/// are left to the targets that they name.
let shell (manual: Manual) (tools: string) (folder: string) : int =
    blocks manual "sh"
    |> List.sumBy (fun (page, found) ->
        let scripts = found |> List.filter (fun code -> not (code.Contains "build.fsx"))
        let script = String.Join('\n', "PATH=\"$1:$PATH\"" :: scripts)

        inFolder manual (Path.Combine(folder, page)) (fun () ->
            run "bash" [ "-e"; "-o"; "pipefail"; "-c"; script; page; tools ])

        scripts.Length)
