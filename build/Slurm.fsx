/// The tests that need a real Slurm cluster.
module Slurm

#load "Shell.fsx" "Debian.fsx" "Test.fsx"

open System
open Shell

let private packages = [ "slurmctld"; "slurmd"; "slurm-client"; "munge"; "iproute2" ]

/// The cluster has a network namespace of its own, with loopback alone, and a process namespace: when the tests end,
/// the kernel ends every daemon and job.
let test () : unit =
    if not (OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess) then
        fail "The slurm target needs root on Debian, to install Slurm and to make namespaces."

    Debian.install packages
    dotnet [ "build"; "tests/Waldo.Tests"; "-c"; "Release" ]
    let isolated = [ "unshare"; "--net"; "--uts"; "--pid"; "--fork"; "--mount-proc"; "--kill-child" ]
    Test.expecto "Slurm" (isolated @ [ "bash"; "build/with-slurm.sh"; "dotnet"; Test.program; "slurm" ])
