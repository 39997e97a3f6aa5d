namespace Waldo.Neural

open System

/// Multivariate normal densities whose parameters are a network's outputs: p means, p log-scales s, then the strict
/// lower triangle of a unit triangular T, by rows. The whitened value is diag(e^−s) T (θ − mean), so the covariance
/// is positive definite whatever the outputs are.
module internal Gaussian =
    /// The number of outputs for p dimensions.
    let size (p: int) : int = 2 * p + p * (p - 1) / 2

    let logRootTwoPi: float = 0.5 * log (2.0 * Math.PI)

    /// Log-scales are kept within this of 0, so that variances stay finite far from the training data.
    [<Literal>]
    let LogScaleLimit = 12.0

    let private logScales (p: int) (outputs: Node) : Node =
        Node.slice p p outputs |> Node.squash LogScaleLimit

    /// Row i of T, without its diagonal, times the first i gaps.
    let private coupling (p: int) (outputs: Node) (i: int) (earlier: Node) : Node =
        Node.sum (Node.slice (2 * p + i * (i - 1) / 2) i outputs .* earlier)

    /// The whitened value, and the log-determinant of the whitening.
    let whiten (outputs: Node) (theta: Node) : Node * Node =
        let p = theta.Rows
        let gap = theta .- Node.slice 0 p outputs

        let mixed =
            Array.init p (fun i ->
                if i = 0 then
                    Node.row 0 gap
                else
                    Node.row i gap .+ coupling p outputs i (Node.slice 0 i gap))

        let shrink = Node.negate (logScales p outputs)
        Node.concat mixed .* Node.exp shrink, Node.sum shrink

    /// The inverse of `whiten`.
    let colour (outputs: Node) (white: Node) : Node =
        let p = white.Rows
        let mixed = white .* Node.exp (logScales p outputs)

        let gap =
            (Node.row 0 mixed, seq { 1 .. p - 1 })
            ||> Seq.fold (fun earlier i -> Node.concat [| earlier; Node.row i mixed .- coupling p outputs i earlier |])

        gap .+ Node.slice 0 p outputs

    let standardLogDensity (white: Node) : Node =
        lit (-float white.Rows * logRootTwoPi) .- lit 0.5 .* Node.sum (Node.square white)

    let logDensity (outputs: Node) (theta: Node) : Node =
        let white, logDeterminant = whiten outputs theta
        standardLogDensity white .+ logDeterminant

    /// The log density of a mixture, whose outputs are the components' logits and then each component's outputs.
    let mixtureLogDensity (outputs: Node) (theta: Node) : Node =
        let each = size theta.Rows
        let count = outputs.Rows / (each + 1)
        let components = Node.slice count (count * each) outputs |> Node.blocks each
        let densities = components |> Array.map (fun own -> logDensity own theta)
        Node.logSumExp (Node.logSoftmax (Node.slice 0 count outputs) .+ Node.concat densities)

    /// The mean, and the lower Cholesky factor of the covariance, from one example's outputs starting at `start`.
    let read (p: int) (start: int) (outputs: float[]) : float[] * float[][] =
        let factor = Array.init p (fun _ -> Array.zeroCreate p)

        for i in 0 .. p - 1 do
            factor[i][i] <- exp (LogScaleLimit * tanh (outputs[start + p + i] / LogScaleLimit))

            for k in 0 .. i - 1 do
                for j in 0..k do
                    factor[i][j] <- factor[i][j] - outputs[start + 2 * p + i * (i - 1) / 2 + k] * factor[k][j]

        Array.sub outputs start p, factor
