namespace Waldo.Neural

open Waldo.Kernels

/// The monotone rational-quadratic spline of Durkan, Bekasov, Murray and Papamakarios ("Neural Spline Flows", 2019),
/// on one value. It is the identity outside ±Bound, and everywhere when its outputs are all 0.
module internal Spline =
    [<Literal>]
    let Bins = 8

    [<Literal>]
    let Bound = 4.0

    /// Outputs for one value: bin widths, bin heights, and the slopes at the inner knots.
    [<Literal>]
    let Size = 23

    /// The smallest share of the range that a bin takes, and the smallest slope.
    [<Literal>]
    let private Floor = 1e-3

    /// The bin that holds a value: its corner, its extent, and the slopes at its two ends.
    [<NoEquality; NoComparison>]
    type private Bin =
        { Left: Node
          Bottom: Node
          Width: Node
          Height: Node
          Start: Node
          Finish: Node }

    let private locate (outputs: Node) (onInputSide: bool) (value: Node) : Bin =
        let sizes (start: int) =
            lit (2.0 * Bound * (1.0 - float Bins * Floor)) .* Node.softmax (Node.slice start Bins outputs)
            .+ lit (2.0 * Bound * Floor)

        let widths, heights = sizes 0, sizes Bins
        let one = lit 1.0

        let inner =
            Node.softplus (Node.slice (2 * Bins) (Bins - 1) outputs .+ lit (log (exp (1.0 - Floor) - 1.0)))
            .+ lit Floor

        let slopes = Node.concat [| one; inner; one |]

        // A row of `passed` is 1 if the value lies beyond that bin; its differences pick out the value's own bin.
        let knots =
            (if onInputSide then widths else heights)
            |> Node.linear (Bins - 1) (fun knot bin -> if bin <= knot then 1.0 else 0.0)

        let passed = Node.atLeast (value .+ lit Bound) knots
        let steps = Node.concat [| one; passed; lit 0.0 |]
        let before = Node.slice 1 Bins steps
        let own = Node.slice 0 Bins steps .- before

        { Left = Node.sum (before .* widths) .- lit Bound
          Bottom = Node.sum (before .* heights) .- lit Bound
          Width = Node.sum (own .* widths)
          Height = Node.sum (own .* heights)
          Start = Node.sum (own .* Node.slice 0 Bins slopes)
          Finish = Node.sum (own .* Node.slice 1 Bins slopes) }

    let private clamp (value: Node) : Node =
        let below (node: Node) =
            Node.negate (Node.max node (lit -Bound))

        below (below value)

    /// The spline's value, and the logarithm of its slope.
    let forward (outputs: Node) (value: Node) : Node * Node =
        let inside = clamp value
        let bin = locate outputs true inside
        let along = (inside .- bin.Left) ./ bin.Width
        let rest = lit 1.0 .- along
        let cross, chord = along .* rest, bin.Height ./ bin.Width
        let denominator = chord .+ (bin.Start .+ bin.Finish .- lit 2.0 .* chord) .* cross
        let rise = bin.Height .* (chord .* Node.square along .+ bin.Start .* cross) ./ denominator

        let slope =
            Node.square (chord ./ denominator)
            .* (bin.Finish .* Node.square along .+ lit 2.0 .* chord .* cross .+ bin.Start .* Node.square rest)

        bin.Bottom .+ rise .+ (value .- inside), Node.log slope

    /// The inverse of `forward`: the root of a quadratic, in the form that does not cancel.
    let inverse (outputs: Node) (value: Node) : Node =
        let inside = clamp value
        let bin = locate outputs false inside
        let rise, chord = inside .- bin.Bottom, bin.Height ./ bin.Width
        let b = bin.Height .* bin.Start .- rise .* (bin.Start .+ bin.Finish .- lit 2.0 .* chord)
        let a = bin.Height .* chord .- b
        let c = chord .* rise
        let along = lit 2.0 .* c ./ (b .+ Node.map Unary.Sqrt (Node.square b .+ lit 4.0 .* a .* c))
        bin.Left .+ along .* bin.Width .+ (value .- inside)
