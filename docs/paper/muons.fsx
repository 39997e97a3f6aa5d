// Section 4.2 and appendix B.3: 68.3% intervals for a muon's energy, from three views of one calorimeter.
// Options: --file PATH reads the published HDF5 layout in place of the stand-in simulator; --training N and
// --calibration N set the numbers of muons (the paper's are about 660,000 and 200,000).
#load "Prelude.fsx"

open Waldo
open Waldo.Charts
open Waldo.LightGbm
open Waldo.Tasks
open Prelude

let level, space = 0.683, Catalog.muonImage.Space
let energy = space.Axes.Head

let count (name: string) (usual: int) =
    argument name |> Option.map int |> Option.defaultValue usual

let testRows = sized 24_000 1000
let calibrationRows = count "--calibration" (sized 40_000 4000)
let trainingRows = count "--training" (sized 60_000 1000)

/// The network trains on at most this many images, which take about 7 kB each.
let imageRows = min trainingRows 100_000

let source, batches =
    match argument "--file" with
    | Some path -> System.IO.Path.GetFileName path, MuonFile.images Muon.threshold path
    | None ->
        "stand-in simulator",
        Seq.initInfinite (fun batch -> uniform (100 + batch) (sized 4000 500) space Catalog.muonImage.Simulator)

/// The energy of each muon and its three views: test rows, then calibration rows, then training rows.
let muons =
    let wanted = testRows + calibrationRows + trainingRows

    batches
    |> Seq.collect (fun batch ->
        Array.Parallel.init batch.Count (fun row ->
            let image = batch.Data row
            batch.Parameters row, [| [| Muon.energySum image |]; Muon.features image; image |]))
    |> Seq.filter (fun (theta, _) -> Space.contains theta space)
    |> Seq.mapi (fun row (theta, views) ->
        theta, Array.take (if row < wanted - trainingRows + imageRows then 3 else 2) views)
    |> Seq.truncate wanted
    |> Array.ofSeq

if muons.Length < testRows + calibrationRows + trainingRows then
    failwith $"{source} has only {muons.Length} muons within the bounds. Lower --training or --calibration."

let truths = Array.init testRows (fun row -> (fst muons[row])[0])

/// Each labelled model's sets for the test muons.
let analyse (others: (string * Calibrator) list) (view: int) (layout: Layout) (estimator: Estimator) (rows: int) =
    let part (start: int) (length: int) =
        let thetas, views = Array.unzip (Array.sub muons start length)
        Simulations.create space.Names layout thetas (views |> Seq.map (Array.item view))

    let calibration, observed = part testRows calibrationRows, dataOf (part 0 testRows)

    let waldo =
        plan estimator Calibrator.standard space (part (testRows + calibrationRows) rows) calibration |> fit

    [ "Waldo", waldo
      "prediction", Baseline.prediction waldo
      yield! others |> each (fun calibrator -> recalibrate calibrator calibration waldo) ]
    |> each (Model.confidenceSets level observed)

let papers = sized [ ("Waldo, quantile boosting", Boosting.Calibrator()) ] []

let results =
    [ "Energy sum", analyse papers 0 Catalog.muonSum.Layout (Boosting.Estimator()) trainingRows
      "28 features", analyse papers 1 Catalog.muon.Layout (Boosting.Estimator()) trainingRows
      "Calorimeter", analyse papers 2 Muon.layout (brief 2 Estimator.cnn) imageRows ]

// Not in the paper: the same inputs through a plain network, which separates the input's worth from the estimator's.
let controls =
    [ if not quick then
          "Energy sum, network", analyse [] 0 Catalog.muonSum.Layout Estimator.mlp trainingRows
          "28 features, network", analyse [] 1 Catalog.muon.Layout Estimator.mlp trainingRows ]

/// A summary of the sets in each of ten equal bins of true energy, at the bin's centre.
let binned (summarise: (float * ConfidenceSet)[] -> float) (sets: ConfidenceSet[]) =
    let width = (energy.Upper - energy.Lower) / 10.0

    Array.zip truths sets
    |> Array.groupBy (fun (truth, _) -> min 9 (int ((truth - energy.Lower) / width)))
    |> Array.sortBy fst
    |> Array.map (fun (bin, own) -> energy.Lower + width * (float bin + 0.5), summarise own)

let covered: (float * ConfidenceSet)[] -> float =
    Array.averageBy (fun (truth, set) ->
        if set.Intervals |> List.exists (fun piece -> piece.Lower <= truth && truth <= piece.Upper) then
            1.0
        else
            0.0)

/// The median of a quantity of the sets that hold any value.
let typical (quantity: ConfidenceSet -> float) (rows: (float * ConfidenceSet)[]) =
    median
        [ for _, set in rows do
              if set.Pieces > 0 then
                  quantity set ]

printfn
    $"Muons from the {source}: {trainingRows} to train ({imageRows} images), {calibrationRows} to calibrate, {testRows} to test.\n"

table
    [ "Input"; "Intervals"; "Coverage in ten bins"; "Median length (GeV)"; "Mean length (GeV)"; "Empty" ]
    [ for input, own in results @ controls do
          for label, sets in own ->
              [ input
                label
                span (binned covered sets |> Array.map snd)
                $"{typical _.Size (Array.zip truths sets):N0}"
                $"{sets |> Array.averageBy _.Size:N0}"
                percent (sets |> Array.averageBy (fun set -> if set.IsEmpty then 1.0 else 0.0)) ] ]

let calorimeter = find "Calorimeter" results
let predicted = "Calorimeter, prediction", find "prediction" calorimeter
let shown = each (find "Waldo") results @ [ predicted ]

let reports =
    shown
    |> each (fun sets ->
        Array.zip truths sets
        |> Array.map (fun pair -> covered [| pair |] = 1.0)
        |> Coverage.ofFlags level space (Array.map Array.singleton truths))

let bounds =
    [ for label, sets in List.skip 2 shown do
          label, binned (typical _.Lower[0]) sets
          label, binned (typical _.Upper[0]) sets
      "true energy", binned (Array.map fst >> median) (snd predicted) ]

Figure.grid
    $"Muon energy at 68.3%% ({source})"
    3
    [ Plot.coverage reports
      Plot.lines energy "GeV" (each (binned (typical _.Size)) shown) |> Figure.withTitle "Median length"
      Plot.lines energy "GeV" bounds |> Figure.withTitle "Median bounds" ]
|> save "muons"

let allowed = sized 0.03 (slack level (testRows / 10) calibrationRows)

require
    [ for input, own in results ->
          $"{input}: Waldo is within {percent allowed} of 68.3%% in each bin",
          binned covered (find "Waldo" own)
          |> Array.forall (fun (_, coverage) -> abs (coverage - level) <= allowed) ]
