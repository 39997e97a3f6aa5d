/// System packages that some tests need.
module Debian

#load "Shell.fsx"

open Shell

let private isInstalled (package: string) : bool =
    capture "dpkg-query" [ "--show"; "--showformat=${db:Status-Status}"; package ] = (0, "installed")

/// Installs those of the packages that are missing, which needs root.
let install (packages: string list) : unit =
    if not (List.forall isInstalled packages) then
        // SYSTEMD_OFFLINE keeps the packages from starting their daemons on the machine itself.
        let apt = [ "DEBIAN_FRONTEND=noninteractive"; "SYSTEMD_OFFLINE=1"; "apt-get"; "--quiet"; "--yes" ]
        run "env" (apt @ [ "update" ])
        run "env" (apt @ [ "install"; "--no-install-recommends" ] @ packages)
