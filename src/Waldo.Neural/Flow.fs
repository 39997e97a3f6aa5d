namespace Waldo.Neural

open Waldo.Kernels

/// An increasing function of one value, set by `Size` outputs of a network.
[<NoEquality; NoComparison>]
type internal Bijection =
    {
        Size: int
        /// From the outputs and a value: the result, and the logarithm of the slope.
        Forward: Node -> Node -> Node * Node
        Inverse: Node -> Node -> Node
    }

/// One autoregressive transform: a masked network (Germain et al., "MADE", 2015) sets each value's bijection from the
/// values before it and the context.
[<NoEquality; NoComparison>]
type internal Transform =
    { Context: Layer
      First: Layer
      Second: Layer
      Last: Layer
      Reversed: bool }

/// A conditional normalising flow: a Gaussian whitening set by the context, then autoregressive transforms.
[<NoEquality; NoComparison>]
type internal Flow =
    { Dimension: int
      Bijection: Bijection
      Activation: Unary
      Whitening: Layer
      Transforms: Transform[] }

module internal Flow =
    let affine: Bijection =
        let logScale (outputs: Node) = Node.squash 4.0 (Node.row 1 outputs)

        { Size = 2
          Forward =
            fun outputs value ->
                let stretch = logScale outputs
                (value .- Node.row 0 outputs) .* Node.exp stretch, stretch
          Inverse = fun outputs value -> value ./ Node.exp (logScale outputs) .+ Node.row 0 outputs }

    let spline: Bijection =
        { Size = Spline.Size
          Forward = Spline.forward
          Inverse = Spline.inverse }

    /// A flow of `count` transforms that starts as the identity. The order of the values alternates between them.
    let create
        (blueprint: Blueprint)
        (bijection: Bijection)
        (activation: Unary)
        (count: int, hidden: int)
        (context: int)
        (p: int)
        : Flow =
        let transform (index: int) =
            let reversed = index % 2 = 1

            let rank (value: int) =
                if reversed then p - 1 - value else value

            // A hidden unit of degree d sees the values of rank below d; degree 0 sees the context alone.
            let degree (hiddenUnit: int) = hiddenUnit % p
            let zero _ _ = 0.0

            { Context = blueprint.Hidden(context, hidden)
              First = blueprint.Masked(p, hidden, 1.0, zero, fun target value -> rank value < degree target)
              Second = blueprint.Masked(hidden, hidden, 1.0, zero, fun target source -> degree source <= degree target)
              Last =
                blueprint.Masked(
                    hidden,
                    p * bijection.Size,
                    0.0,
                    zero,
                    fun output source -> degree source <= rank (output / bijection.Size)
                )
              Reversed = reversed }

        { Dimension = p
          Bijection = bijection
          Activation = activation
          Whitening = blueprint.Output(context, Array.zeroCreate (Gaussian.size p))
          Transforms = Array.init count transform }

    /// All that the flow takes from the context. Sampling computes it once for an observation, not once for a draw.
    let condition (flow: Flow) (context: Node) : Node[] =
        Array.append [| flow.Whitening |] (flow.Transforms |> Array.map _.Context)
        |> Array.map (fun layer -> Node.dense layer context)

    /// The parts of `condition`, from their concatenation.
    let unpack (flow: Flow) (joined: Node) : Node[] =
        let size = flow.Whitening.Outputs
        let rest = Node.slice size (joined.Rows - size) joined
        Array.append [| Node.slice 0 size joined |] (Node.blocks flow.Transforms[0].Context.Outputs rest)

    let private hidden (flow: Flow) (transform: Transform) (context: Node) (values: Node) : Node =
        Node.map flow.Activation (Node.dense transform.First values .+ context)
        |> Node.through flow.Activation [ transform.Second ]

    /// The standard normal values that θ maps to, and the log-determinant of that map.
    let toBase (flow: Flow) (conditions: Node[]) (theta: Node) : Node * Node =
        (Gaussian.whiten conditions[0] theta, Array.indexed flow.Transforms)
        ||> Array.fold (fun (values, logDeterminant) (index, transform) ->
            let results, logSlopes =
                hidden flow transform conditions[index + 1] values
                |> Node.dense transform.Last
                |> Node.blocks flow.Bijection.Size
                |> Array.mapi (fun i outputs -> flow.Bijection.Forward outputs (Node.row i values))
                |> Array.unzip

            Node.concat results, logDeterminant .+ Node.total logSlopes)

    let logDensity (flow: Flow) (conditions: Node[]) (theta: Node) : Node =
        let white, logDeterminant = toBase flow conditions theta
        Gaussian.standardLogDensity white .+ logDeterminant

    let private order (flow: Flow) (transform: Transform) : int list =
        let ascending = [ 0 .. flow.Dimension - 1 ]
        if transform.Reversed then List.rev ascending else ascending

    /// What sets the bijection of one value, given those before it.
    let private setting (flow: Flow) (transform: Transform) (context: Node) (known: Node[]) (value: int) : Node =
        hidden flow transform context (Node.concat known)
        |> Node.dense (Layer.outputs (value * flow.Bijection.Size) flow.Bijection.Size transform.Last)

    /// The joined conditions, then what sets each transform's first bijection. No draw changes that either, so it too is
    /// computed once for an observation.
    let prepare (flow: Flow) (joined: Node) : Node =
        let conditions, unknown = unpack flow joined, Array.create flow.Dimension (lit 0.0)

        flow.Transforms
        |> Array.mapi (fun index own -> setting flow own conditions[index + 1] unknown (order flow own).Head)
        |> Array.append [| joined |]
        |> Node.concat

    /// The inverse of `toBase`, from what `prepare` gives. It takes one pass of each transform's network for each
    /// value but the first.
    let ofBase (flow: Flow) (prepared: Node) (white: Node) : Node =
        let size = flow.Bijection.Size
        let split = prepared.Rows - flow.Transforms.Length * size
        let conditions = unpack flow (Node.slice 0 split prepared)

        let undo (index: int, transform: Transform) (results: Node) =
            (Array.create flow.Dimension (lit 0.0), List.indexed (order flow transform))
            ||> List.fold (fun known (step, i) ->
                let outputs =
                    if step = 0 then
                        Node.slice (split + index * size) size prepared
                    else
                        setting flow transform conditions[index + 1] known i

                Array.updateAt i (flow.Bijection.Inverse outputs (Node.row i results)) known)
            |> Node.concat

        Array.foldBack undo (Array.indexed flow.Transforms) white |> Gaussian.colour conditions[0]
