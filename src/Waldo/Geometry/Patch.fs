namespace Waldo

open System

/// Margins on a grid over a box. The last axis varies fastest.
[<NoEquality; NoComparison>]
type internal Patch = { Nodes: float[][]; Margins: float[] }

/// Measuring a set from its margins on a grid.
module internal Patch =
    let private positionBy (steps: int[]) (patch: Patch) (node: int) : float[] =
        Array.init steps.Length (fun i -> patch.Nodes[i][node / steps[i] % patch.Nodes[i].Length])

    let position (patch: Patch) (node: int) : float[] =
        positionBy (Numeric.strides patch.Nodes) patch node

    /// For each line along the last axis, the first and last place of each run of accepted nodes.
    let private runs (patch: Patch) : (int * int) list[] =
        let width = (Array.last patch.Nodes).Length

        Array.init (patch.Margins.Length / width) (fun line ->
            let mutable found, first = [], -1

            for place in 0..width do
                if place < width && patch.Margins[line * width + place] >= 0.0 then
                    if first < 0 then
                        first <- place
                elif first >= 0 then
                    found <- (first, place - 1) :: found
                    first <- -1

            found)

    /// The nodes of a group of runs that are lowest and highest along each axis, then some that are spread over it.
    let private sample (patch: Patch) (group: (int * (int * int))[]) : float[][] =
        let steps, width = Numeric.strides patch.Nodes, (Array.last patch.Nodes).Length

        let ends =
            group
            |> Array.collect (fun (line, (first, last)) -> [| line * width + first; line * width + last |])

        let before = group |> Array.scan (fun count (_, (first, last)) -> count + last - first + 1) 0
        let chosen, count = ResizeArray(), min Region.GroupSample (Array.last before)

        for i in 0 .. steps.Length - 1 do
            let place (node: int) = node / steps[i] % patch.Nodes[i].Length
            chosen.Add(Array.minBy place ends)
            chosen.Add(Array.maxBy place ends)

        let mutable run = 0

        for k in 0 .. count - 1 do
            let rank = k * Array.last before / count

            while before[run + 1] <= rank do
                run <- run + 1

            chosen.Add(ends[2 * run] + rank - before[run])

        chosen.ToArray() |> Array.map (positionBy steps patch)

    /// The accepted nodes in groups that touch, diagonally too. Each is given as positions that span it.
    let groups (patch: Patch) : float[][][] =
        let across, waiting = patch.Nodes[.. patch.Nodes.Length - 2], runs patch
        let steps = Numeric.strides across

        let rec neighbours (axis: int) (line: int) =
            if axis = across.Length then
                [ line ]
            else
                let place = line / steps[axis] % across[axis].Length

                [ if place > 0 then
                      line - steps[axis]
                  line
                  if place + 1 < across[axis].Length then
                      line + steps[axis] ]
                |> List.collect (neighbours (axis + 1))

        let flood (start: int) =
            let found = ResizeArray [ start, waiting[start].Head ]
            waiting[start] <- waiting[start].Tail
            let mutable next = 0

            while next < found.Count do
                let line, (first, last) = found[next]
                next <- next + 1

                for other in neighbours 0 line do
                    let touching, apart =
                        waiting[other] |> List.partition (fun (low, high) -> low <= last + 1 && high >= first - 1)

                    waiting[other] <- apart
                    touching |> List.iter (fun run -> found.Add((other, run)))

            found.ToArray()

        [| for line in 0 .. waiting.Length - 1 do
               while not waiting[line].IsEmpty do
                   sample patch (flood line) |]

    /// The set's size in the parameters' units. Along one continuous axis the margin is interpolated to find where
    /// each line leaves the set; across the others, lines are added by the trapezoid rule, or counted if whole.
    let size (axes: Axis[]) (patch: Patch) : float =
        let values =
            Array.map2
                (fun (axis: Axis) nodes -> Array.map (axis.Nearest >> axis.Coordinate.Measure) nodes)
                axes
                patch.Nodes

        let weights =
            (axes, values)
            ||> Array.map2 (fun axis own ->
                let last, beyond = own.Length - 1, axis.Coordinate.Weight

                own
                |> Array.mapi (fun i value ->
                    0.5
                    * ((if i = last then value + beyond else own[i + 1])
                       - (if i = 0 then value - beyond else own[i - 1]))))

        let steps = Numeric.strides patch.Nodes
        let along = axes |> Array.tryFindIndexBack _.Coordinate.IsContinuous |> Option.defaultValue -1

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

        // `place` is the position along the interpolated axis, once that is passed.
        let rec visit (axis: int) (start: int) (weight: float) (place: int) =
            let mutable total = 0.0

            for own in 0 .. values[axis].Length - 1 do
                let node, place = start + own * steps[axis], (if axis = along then own else place)
                let product = if axis = along then weight else weight * weights[axis][own]

                if axis + 1 < axes.Length then
                    total <- total + visit (axis + 1) node product place
                elif patch.Margins[node] >= 0.0 then
                    total <- total + product * (if along < 0 then 1.0 else stretch node place -1 + stretch node place 1)

            total

        visit 0 0 1.0 0
