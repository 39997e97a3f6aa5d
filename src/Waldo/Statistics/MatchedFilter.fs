namespace Waldo

open System

/// The mean of the data, and the encoded parameter vectors between which its slopes are taken.
[<NoEquality; NoComparison>]
type internal FilterFit =
    {
        Readings: ReadingsFit
        /// One with no signal and typical nuisances, then the same with each parameter raised in turn.
        Points: float[][]
    }

/// What the estimators of a search see: least-squares estimates of the parameters, with the signal's shape at the place
/// that is asked about. A network that saw the data itself would find a strong peak wherever it lay, and report it at
/// every place, since no simulation has a peak at one place and asks about another.
module internal MatchedFilter =
    /// The share of a nuisance's axis over which its slope is taken. The signal's is three times that, so that its shape
    /// stands far above the forward model's errors.
    [<Literal>]
    let private Stretch = 0.25

    /// A peak in a list of events needs finer bins than goodness of fit does.
    [<Literal>]
    let private MostBins = 128

    /// The job's targets are all the axes, conditions included.
    let train (space: Space, data: Layout) (job: TrainingJob) (sets: float[][]) : FilterFit =
        let axes = space.Unknown.AxisArray

        let start =
            axes
            |> Array.map (fun axis ->
                if axis.IsNuisance then
                    axis.Auxiliary |> Option.fold (fun _ own -> axis.ToUnit(axis.Clamp own.Nominal)) 0.5
                else
                    axis.ToUnit axis.NoSignal)

        let moved (i: int) =
            let step =
                if axes[i].IsNuisance then
                    Stretch
                else
                    max Stretch (min (3.0 * Stretch) (1.0 - start[i]))

            Array.updateAt i (start[i] + (if start[i] + Stretch > 1.0 then -step else step)) start

        { Readings = Readings.train MostBins data job sets
          Points =
            Array.append [| start |] (Array.init axes.Length moved)
            |> Array.map (Axes.ofUnit axes >> Transform.encodeAll (Axes.encodings axes)) }

    /// From complete rows to the estimates, in stretches from the first point, followed by what is beside the data.
    let build (space: Space, data: Layout) (fitted: FilterFit) : float[][] -> float[][] =
        let readings, expected =
            Readings.create data fitted.Readings.Edges, DataModel.expectation fitted.Readings.Model

        let count = fitted.Points.Length - 1

        let points (row: float[]) =
            let known = Transform.encodeAll (Axes.encodings space.Conditions) (Auxiliaries.conditions space row)
            fitted.Points |> Array.map (fun point -> Array.append point known)

        let estimate (set: float[]) (beside: float[]) (forecasts: (float[] * float[])[]) =
            let values, (means, spreads) = expected.Read(readings.Of set), forecasts[0]
            let present = Array.init values.Length id |> Array.filter (fun j -> not (Double.IsNaN values[j]))
            let pulls = present |> Array.map (fun j -> (values[j] - means[j]) / spreads[j])

            let slopes =
                forecasts[1..]
                |> Array.map (fun (own, _) -> present |> Array.map (fun j -> (own[j] - means[j]) / spreads[j]))

            // The ridge is the bounds' own weight, which keeps a parameter that changes nothing at 0.
            let gram =
                Matrix.init count (fun a b ->
                    Numeric.dot slopes[a] slopes[b] + (if a = b then 12.0 * Stretch * Stretch else 0.0))

            Array.append (Matrix.solve (Matrix.choleskyWithRidge 0.0 gram) (Matrix.apply slopes pulls)) beside

        fun rows ->
            let sets, besides = Auxiliaries.split (Auxiliaries.names space).Length rows
            Array.map3 estimate sets besides (Numeric.jointly expected.At (Array.map points rows))
