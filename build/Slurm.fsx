/// The tests that need a real Slurm cluster.
module Slurm

#load "Shell.fsx" "Debian.fsx" "Tally.fsx" "Test.fsx"

open System
open Shell

let packages: string list =
    [ "slurmctld"; "slurmd"; "slurm-client"; "munge"; "iproute2"; "python3-numpy" ]

/// The cluster has a network namespace of its own, with loopback alone, and a process namespace: when the tests end,
/// the kernel ends every daemon and job.
let test () : unit =
    if not (OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess) then
        fail "The slurm target needs root on Debian, to install Slurm and to make namespaces."

    Debian.install packages
    build "tests/Waldo.Tests"
    build "src/Waldo.Cli"
    let isolated = [ "unshare"; "--net"; "--uts"; "--pid"; "--fork"; "--mount-proc"; "--kill-child" ]
    let onCluster = isolated @ [ "bash"; "build/with-slurm.sh" ]
    let tool = IO.Path.Combine(root, "src/Waldo.Cli/bin/Release/net10.0/Waldo.Cli.dll")

    let command () =
        let exitStatus =
            status onCluster.Head (onCluster.Tail @ [ "bash"; "build/slurm-command.sh"; "dotnet"; tool ])

        let failed = if exitStatus = 0 then 0 else 1
        Tally.record "waldo on Slurm" (1 - failed) failed

    all [ (fun () -> Test.expecto "Slurm" (onCluster @ [ "dotnet"; Test.program; "slurm" ])); command ]
