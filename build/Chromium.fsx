/// Opening local pages in headless Chromium.
module Chromium

#load "Shell.fsx"

open System
open System.Diagnostics
open System.IO

/// The browser that WALDO_CHROMIUM names, or else the first on the PATH.
let find () : string option =
    [ yield! Option.toList (Option.ofObj (Environment.GetEnvironmentVariable "WALDO_CHROMIUM"))
      for folder in Environment.GetEnvironmentVariable("PATH").Split Path.PathSeparator do
          for name in [ "chromium"; "chromium-browser"; "google-chrome" ] do
              Path.Combine(folder, name) ]
    |> List.tryFind File.Exists

/// Opens a page with a fresh profile, and returns what Chromium writes to standard output and standard error.
/// No host name resolves, so nothing leaves the machine.
let visit (options: string list) (page: string) : string * string =
    let program =
        find ()
        |> Option.defaultWith (fun () -> Shell.fail "Install Chromium, or set WALDO_CHROMIUM to its path.")

    let profile = Directory.CreateTempSubdirectory "waldo-chromium"

    let arguments =
        [ yield! "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --no-proxy-server".Split ' '
          yield! "--disable-background-networking --disable-component-update --virtual-time-budget=10000".Split ' '
          "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
          $"--user-data-dir={profile.FullName}"
          // Chromium refuses to start its sandbox as root.
          if Environment.IsPrivilegedProcess && OperatingSystem.IsLinux() then
              "--no-sandbox"
          yield! options
          Uri(Path.GetFullPath page).AbsoluteUri ]

    try
        use browser =
            Process.Start(
                ProcessStartInfo(program, arguments, RedirectStandardOutput = true, RedirectStandardError = true)
            )

        let output, errors = browser.StandardOutput.ReadToEndAsync(), browser.StandardError.ReadToEndAsync()

        if not (browser.WaitForExit(TimeSpan.FromMinutes 5.0)) then
            browser.Kill true
            Shell.fail $"Chromium did not finish with {page}."

        if browser.ExitCode <> 0 then
            Shell.fail $"Chromium ended with status {browser.ExitCode} on {page}: {errors.Result}"

        output.Result, errors.Result
    finally
        profile.Delete true
