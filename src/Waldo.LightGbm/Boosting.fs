namespace Waldo.LightGbm

open Waldo

/// Boosted trees learned by LightGBM. Only fitting needs its native library: a saved model loads anywhere.
[<AbstractClass; Sealed>]
type Boosting private () =
    static let learn (objective: Objective) (control: Control) (seed: Seed) (x: float[][]) (y: float[]) : Trees =
        ModelText.trees (Booster.train objective control seed x y)

    /// Whether LightGBM's native library loads here. It needs an x64 processor and OpenMP.
    static member IsAvailable: bool = (Native.loadFailure ()).IsNone

    /// The estimator "boosting": trees that predict the mean, and the covariance of their out-of-sample errors.
    /// If the native library does not load, it throws an AnyWaldoException that says what to install.
    static member Estimator() : Estimator =
        Native.loadFailure () |> Option.iter raise
        Regression.boosting (learn Squares)

    /// The paper's calibrator, "boosting": trees fitted to the pinball loss at eleven levels, with others interpolated.
    /// If the native library does not load, it throws an AnyWaldoException that says what to install.
    static member Calibrator() : Calibrator =
        Native.loadFailure () |> Option.iter raise
        QuantileRegression.boosting (fun control seed level -> learn (Pinball level) control seed)
