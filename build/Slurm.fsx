/// The tests that need a real Slurm cluster.
module Slurm

#load "Shell.fsx" "Test.fsx"

open System
open Shell

let private packages = [ "slurmctld"; "slurmd"; "slurm-client"; "munge"; "iproute2" ]

let private isInstalled (package: string) : bool =
    capture "dpkg-query" [ "--show"; "--showformat=${db:Status-Status}"; package ] = (0, "installed")

let private install () : unit =
    if not (List.forall isInstalled packages) then
        // SYSTEMD_OFFLINE keeps the packages from starting their daemons on the machine itself.
        let apt = [ "DEBIAN_FRONTEND=noninteractive"; "SYSTEMD_OFFLINE=1"; "apt-get"; "--quiet"; "--yes" ]
        run "env" (apt @ [ "update" ])
        run "env" (apt @ [ "install"; "--no-install-recommends" ] @ packages)

/// The cluster has a network namespace of its own, with loopback alone, and a process namespace: when the tests end,
/// the kernel ends every daemon and job.
let test () : unit =
    if not (OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess) then
        fail "The slurm target needs root on Debian, to install Slurm and to make namespaces."

    install ()
    dotnet [ "build"; "tests/Waldo.Tests"; "-c"; "Release" ]
    let isolated = [ "unshare"; "--net"; "--uts"; "--pid"; "--fork"; "--mount-proc"; "--kill-child" ]
    Test.expecto "Slurm" (isolated @ [ "bash"; "build/with-slurm.sh"; "dotnet"; Test.program; "slurm" ])
