namespace Waldo

open System

/// Margins on a grid over a box. The last axis varies fastest.
[<NoEquality; NoComparison>]
type internal Patch = { Nodes: float[][]; Margins: float[] }

/// Measuring a set from its margins on a grid.
module internal Patch =
    let private strides (patch: Patch) : int[] =
        Array.scanBack (fun (nodes: float[]) stride -> stride * nodes.Length) patch.Nodes 1 |> Array.tail

    let position (patch: Patch) (node: int) : float[] =
        Array.map2 (fun (nodes: float[]) stride -> nodes[node / stride % nodes.Length]) patch.Nodes (strides patch)

    /// The accepted nodes' positions, in groups that touch, diagonally too.
    let groups (patch: Patch) : float[][][] =
        let steps, d = strides patch, patch.Nodes.Length
        let offsets = Numeric.mesh (Array.create d [| -1.0; 0.0; 1.0 |]) |> Array.map (Array.map int)
        let waiting = patch.Margins |> Array.map (fun margin -> margin >= 0.0)
        let place = Array.zeroCreate d

        let flood (first: int) =
            let found, positions = ResizeArray [ first ], ResizeArray()
            waiting[first] <- false

            while positions.Count < found.Count do
                let node = found[positions.Count]

                for i in 0 .. d - 1 do
                    place[i] <- node / steps[i] % patch.Nodes[i].Length

                positions.Add(Array.init d (fun i -> patch.Nodes[i][place[i]]))

                for offset in offsets do
                    let mutable neighbour, within = node, true

                    for i in 0 .. d - 1 do
                        within <- within && uint (place[i] + offset[i]) < uint patch.Nodes[i].Length
                        neighbour <- neighbour + offset[i] * steps[i]

                    if within && waiting[neighbour] then
                        waiting[neighbour] <- false
                        found.Add neighbour

            positions.ToArray()

        [| for node in 0 .. waiting.Length - 1 do
               if waiting[node] then
                   flood node |]

    /// The set's size in the parameters' units. Along one continuous axis the margin is interpolated to find where
    /// each line leaves the set; across the others, lines are added by the trapezoid rule, or counted if whole.
    let size (axes: Axis[]) (patch: Patch) : float =
        let values = Array.map2 (fun (axis: Axis) nodes -> Array.map axis.Nearest nodes) axes patch.Nodes

        let weights =
            (axes, values)
            ||> Array.map2 (fun axis own ->
                let last, beyond = own.Length - 1, (if axis.IsInteger then 1.0 else 0.0)

                own
                |> Array.mapi (fun i value ->
                    0.5
                    * ((if i = last then value + beyond else own[i + 1])
                       - (if i = 0 then value - beyond else own[i - 1]))))

        let steps = strides patch
        let along = axes |> Array.tryFindIndexBack (fun axis -> not axis.IsInteger) |> Option.defaultValue -1

        /// The accepted length between an accepted node and its neighbour; half of it if the neighbour counts too.
        let stretch (node: int) (place: int) (direction: int) =
            if uint (place + direction) >= uint values[along].Length then
                0.0
            else
                let here, there = patch.Margins[node], patch.Margins[node + direction * steps[along]]

                let share =
                    if there >= 0.0 || not (Double.IsFinite there) then
                        0.5
                    else
                        here / (here - there)

                share * abs (values[along][place + direction] - values[along][place])

        let mutable total = 0.0

        for node in 0 .. patch.Margins.Length - 1 do
            if patch.Margins[node] >= 0.0 then
                let mutable product = 1.0

                for i in 0 .. axes.Length - 1 do
                    let place = node / steps[i] % values[i].Length

                    product <-
                        product
                        * (if i = along then
                               stretch node place -1 + stretch node place 1
                           else
                               weights[i][place])

                total <- total + product

        total
