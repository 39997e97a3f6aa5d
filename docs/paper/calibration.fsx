// Section 3.4: regression needs far fewer simulations than Monte Carlo to calibrate, for 1 and 10 parameters.
#load "Prelude.fsx"

open Waldo
open Waldo.Charts
open Waldo.LightGbm
open Waldo.Tasks
open Prelude

let pointCount, repeats = sized 1000 100, 1000
let regressionSizes = sized [ 500; 2000; 10_000; 50_000 ] [ 2000 ]
let monteCarloSizes = sized [ 2000; 10_000; 50_000; 200_000 ] [ 2000 ]

/// For each calibrator and number of simulations, the shares of the points whose coverage is within 95 ± 3%, and below that.
let shares (parameters: int, trainingRows: int) =
    let task = Catalog.gaussianOf parameters
    let space, simulator = task.Space, task.Simulator
    let training = Simulator.run (seed 1) trainingRows space task.Prior simulator
    let points = Prior.sample (seed 2) pointCount (Prior.ofSpace space)

    // A mixture density network stands in for the paper's flow: its moments have a closed form, which makes it
    // affordable to count coverage at every point instead of smoothing it.
    let trained =
        plan (brief 5 Estimator.mdn) Calibrator.chiSquare space training (uniform 3 500 space simulator)
        |> fit

    // Every calibrator is judged on the same statistics, so they are computed once.
    let statistics =
        points
        |> Array.mapi (fun index theta ->
            let rows = Simulator.runAt (Seed.split index (seed 4)) space (Array.create repeats theta) simulator
            Model.testRows 0.95 rows trained |> Array.map _.Statistic)

    let share (calibrator: Calibrator) (rows: Simulations) =
        let criticals = recalibrate calibrator rows trained |> Model.criticalValues 0.95 points

        let excess (own: float[]) (critical: PointValue) =
            let covered = own |> Array.filter (fun statistic -> statistic <= critical.Value)
            100 * covered.Length - 95 * repeats

        let excesses = Array.map2 excess statistics criticals

        let shareOf (holds: int -> bool) =
            float (Array.filter holds excesses).Length / float pointCount

        float rows.Count, (shareOf (fun own -> abs own <= 3 * repeats), shareOf (fun own -> own < -3 * repeats))

    let regression (calibrator: Calibrator) =
        [| for rows in regressionSizes -> share calibrator (uniform 5 rows space simulator) |]

    // As in the paper, Monte Carlo spends all its simulations at the very points where it is judged.
    let atPoints (rows: int) =
        Simulator.runAt (seed 6) space (Array.init rows (fun row -> points[row % pointCount])) simulator

    [ "Default calibrator", regression Calibrator.standard
      "Quantile boosting", regression (Boosting.Calibrator())
      "Monte Carlo", [| for rows in monteCarloSizes -> share Calibrator.monteCarlo (atPoints rows) |] ]

let results = [ "p = 1", (1, sized 20_000 2000); "p = 10", (10, sized 200_000 4000) ] |> each shares
let sizes = List.distinct (regressionSizes @ monteCarloSizes)

table
    ("Simulations" :: [ for rows in sizes -> $"{rows:N0}" ])
    [ for case, curves in results do
          for label, curve in curves ->
              [ $"{case}, {label}"
                for rows in sizes do
                    match Map(curve).TryFind(float rows) with
                    | Some(within, below) -> $"{percent within} ({percent below})"
                    | None -> "" ] ]

let within = results |> each (each (Array.map (fun (rows, (share, _)) -> rows, share)))

let axis = (Space.box [ ("simulations", 100.0, 1e6) ] |> Space.withLogScale "simulations").Axes.Head

[ for case, curves in within -> Plot.lines axis "share of points within 95 ± 3%" curves |> Figure.withTitle case ]
|> Figure.grid "Regression against Monte Carlo calibration" 2
|> save "calibration"

let at2000 (label: string) =
    Map(within |> find "p = 1" |> find label)[2000.0]

let isBetter = at2000 "Default calibrator" > at2000 "Monte Carlo"
require [ ("with 2,000 simulations and p = 1, regression beats Monte Carlo", isBetter) ]
