/// Our time beside a peer's, in the same run.
module Waldo.Benchmarks.Speed

open Waldo.Benchmarks.Measure

/// Our side runs first, since it may write the peer's input.
let private versus (title: string, work: string, peerWork: string) : unit =
    let mine = (ours work)["seconds"]
    let theirs = (peer [ peerWork ])["seconds"]
    printRow [ title; duration mine; duration theirs; $"{theirs / mine:N1}×" ]

let compare () : unit =
    peerOn 1 [ "versions" ] |> ignore
    printHeader [ "Work"; "Waldo"; "Peer"; "Ratio" ]

    List.iter
        versus
        [ ("One epoch of a MAF, 90,000 rows", "maf", "maf")
          ("One epoch of an MLP, 90,000 rows", "mlp", "mlp")
          ("One epoch of the 3-D CNN, 1,024 muons", "cnn", "cnn")
          ("Calibrating on 30,000 rows", "calibration-rows", "calibration")
          ("The same with the emulator", "calibration-emulated", "calibration")
          ("9,999 toys through an MDN at each of 20 points", "toys", "toys") ]
