namespace Waldo.Neural

open System
open Waldo.Kernels

/// The examples of one pass. `Data[channel][row]` holds one example's values in one of the network's inputs.
[<Sealed>]
type internal Batch(capacity: int) =
    member val Data: float32[][][] = [||] with get, set

    /// The row behind each column. Columns past `Count` repeat a row, to fill the last register.
    member val Rows: int[] = Array.zeroCreate capacity

    member val Count: int = 0 with get, set

    /// The number of columns: `Count`, rounded up to a multiple of 16.
    member this.Width: int = (this.Count + 15) / 16 * 16

/// A part of a network that reads examples itself, such as an image. An instance serves one thread.
type internal IEncoder =
    abstract Forward: weights: float32[] * batch: Batch * output: Span<float32> -> unit
    abstract Backward: weights: float32[] * batch: Batch * slope: ReadOnlySpan<float32> * gradient: float32[] -> unit

/// How a node's value is computed.
[<NoEquality; NoComparison>]
type internal Operation =
    /// Each example's values in a channel.
    | Input of channel: int
    /// Row 0 of a channel, the same for every example.
    | Shared of channel: int
    /// Values that the caller writes before the pass.
    | Supplied
    | Constant of values: float32[]
    | Encoder of create: (int -> IEncoder)
    | Dense of layer: Layer * input: Node
    /// A product with a constant matrix.
    | Linear of matrix: float32[] * bias: float32[] * input: Node
    | Map of Unary * input: Node
    | Zip of Binary * left: Node * right: Node
    | Slice of start: int * input: Node
    | Concat of parts: Node[]
    /// The largest of each column, through which no gradient flows.
    | Peak of input: Node

/// A matrix in a computation: one row for each feature, one column for each example. Building a node computes nothing.
/// In arithmetic, a node of one row is repeated to match the other.
and [<Sealed>] internal Node(rows: int, operation: Operation) =
    member _.Rows: int = rows
    member _.Operation: Operation = operation

    /// The nodes that this one is computed from.
    member _.Sources: Node[] =
        match operation with
        | Dense(_, input)
        | Linear(_, _, input)
        | Map(_, input)
        | Slice(_, input)
        | Peak input -> [| input |]
        | Zip(_, left, right) -> [| left; right |]
        | Concat parts -> parts
        | Input _
        | Shared _
        | Supplied
        | Constant _
        | Encoder _ -> [||]

/// Elementwise arithmetic on nodes.
[<AutoOpen>]
module internal NodeArithmetic =
    /// A constant of one row.
    let lit (value: float) : Node = Node(1, Constant [| float32 value |])

    let combine (operation: Binary) (left: Node) (right: Node) : Node =
        if left.Rows <> right.Rows && min left.Rows right.Rows <> 1 then
            invalidArg (nameof right) $"Cannot combine {left.Rows} rows with {right.Rows}."

        Node(max left.Rows right.Rows, Zip(operation, left, right))

    let (.+) (left: Node) (right: Node) : Node = combine Binary.Add left right
    let (.-) (left: Node) (right: Node) : Node = combine Binary.Subtract left right
    let (.*) (left: Node) (right: Node) : Node = combine Binary.Multiply left right
    let (./) (left: Node) (right: Node) : Node = combine Binary.Divide left right

/// The vocabulary of networks and losses.
module internal Node =
    let input (channel: int) (rows: int) : Node = Node(rows, Input channel)
    let shared (channel: int) (rows: int) : Node = Node(rows, Shared channel)

    let constant (values: float[]) : Node =
        Node(values.Length, Constant(Array.map float32 values))

    let dense (layer: Layer) (node: Node) : Node =
        if layer.Inputs <> node.Rows then
            invalidArg (nameof node) $"The layer takes {layer.Inputs} rows, not {node.Rows}."

        Node(layer.Outputs, Dense(layer, node))

    /// The product with the matrix whose entries are `entry output input`.
    let linear (outputs: int) (entry: int -> int -> float) (node: Node) : Node =
        let matrix = Array.init (outputs * node.Rows) (fun i -> float32 (entry (i / node.Rows) (i % node.Rows)))
        Node(outputs, Linear(matrix, Array.zeroCreate outputs, node))

    let map (operation: Unary) (node: Node) : Node = Node(node.Rows, Map(operation, node))
    let exp (node: Node) : Node = map Unary.Exp node
    let log (node: Node) : Node = map Unary.Log node
    let softplus (node: Node) : Node = map Unary.Softplus node
    let square (node: Node) : Node = node .* node
    let negate (node: Node) : Node = lit 0.0 .- node
    let max (left: Node) (right: Node) : Node = combine Binary.Max left right

    /// 1 where left ≥ right, and 0 elsewhere.
    let atLeast (left: Node) (right: Node) : Node = combine Binary.AtLeast left right

    /// Nearly the identity around 0, and never beyond ±limit.
    let squash (limit: float) (node: Node) : Node =
        lit limit .* map Unary.Tanh (lit (1.0 / limit) .* node)

    let slice (start: int) (count: int) (node: Node) : Node =
        if start < 0 || count < 1 || start + count > node.Rows then
            invalidArg (nameof count) $"Rows {start} to {start + count - 1} are not among {node.Rows}."

        Node(count, Slice(start, node))

    let row (index: int) (node: Node) : Node = slice index 1 node

    /// Consecutive slices of `size` rows each.
    let blocks (size: int) (node: Node) : Node[] =
        Array.init (node.Rows / size) (fun block -> slice (block * size) size node)

    let concat (parts: Node[]) : Node =
        if parts.Length = 1 then
            parts[0]
        else
            Node(Array.sumBy (fun (part: Node) -> part.Rows) parts, Concat parts)

    /// The sum of each column.
    let sum (node: Node) : Node =
        if node.Rows = 1 then node else linear 1 (fun _ _ -> 1.0) node

    /// The elementwise sum of several nodes.
    let total (nodes: Node seq) : Node = Seq.reduce (.+) nodes

    let logSumExp (node: Node) : Node =
        let peak = Node(1, Peak node)
        peak .+ log (sum (exp (node .- peak)))

    let logSoftmax (node: Node) : Node = node .- logSumExp node

    let softmax (node: Node) : Node =
        let raised = exp (node .- Node(1, Peak node))
        raised .* (lit 1.0 ./ sum raised)

    /// Dense layers with an activation after each.
    let through (activation: Unary) (layers: Layer list) (node: Node) : Node =
        layers |> List.fold (fun hidden layer -> map activation (dense layer hidden)) node

    /// A new multilayer perceptron with SiLU activations, whose output starts as the constant `start`.
    let mlp (blueprint: Blueprint) (widths: int list) (start: float[]) (node: Node) : Node =
        let hidden = through Unary.Silu (Layer.stack blueprint node.Rows widths) node
        dense (blueprint.Output(hidden.Rows, start)) hidden
