namespace Waldo

open System

/// Root finding and maximisation that tolerate jumps and infinities, as discrete data and constraints produce.
module internal Search =
    /// The boundary between a point where f ≥ 0 and one where it is not, given with their values. The result is on
    /// the side where f ≥ 0. Regula falsi with the Illinois rule, and bisection whenever that stalls.
    let boundary
        (tolerance: float)
        (f: float -> float)
        (inside: float, atInside: float)
        (outside: float, atOutside: float)
        : float =
        let mutable a, fa, b, fb = inside, atInside, outside, atOutside
        let mutable side, steps = 0, 0
        let mutable checkpoint = abs (b - a)

        while abs (b - a) > tolerance && steps < 200 do
            steps <- steps + 1
            let width = abs (b - a)
            let stalled = steps % 4 = 0 && width > 0.25 * checkpoint

            if steps % 4 = 0 then
                checkpoint <- width

            let share = fa / (fa - fb)
            let edge = min 0.5 (0.5 * tolerance / width)

            let x =
                if stalled || not (Double.IsFinite(fa - fb) && share >= 0.0) then
                    0.5 * (a + b)
                else
                    a + Numeric.clamp edge (1.0 - edge) share * (b - a)

            let fx = f x

            if fx >= 0.0 then
                a <- x
                fa <- fx
                fb <- if side > 0 then 0.5 * fb else fb
                side <- 1
            else
                b <- x
                fb <- fx
                fa <- if side < 0 then 0.5 * fa else fa
                side <- -1

        a

    /// The largest x at which a decreasing f is still ≥ 0, searched for from `start` in `tries` growing steps.
    /// It is infinite if they find no change of sign.
    let lastNonNegativeWithin (tries: int) (tolerance: float) (f: float -> float) (start: float) (step: float) : float =
        let atStart = f start
        let direction = if atStart >= 0.0 then 1.0 else -1.0

        let rec widen (near: float, atNear: float) (step: float) (left: int) =
            let far = near + direction * step
            let atFar = f far

            if (atFar >= 0.0) <> (atNear >= 0.0) then
                if atNear >= 0.0 then
                    boundary tolerance f (near, atNear) (far, atFar)
                else
                    boundary tolerance f (far, atFar) (near, atNear)
            elif left = 0 then
                direction * infinity
            else
                widen (far, atFar) (3.0 * step) (left - 1)

        widen (start, atStart) step tries

    let lastNonNegative (tolerance: float) (f: float -> float) (start: float) (step: float) : float =
        lastNonNegativeWithin 40 tolerance f start step

    /// The root of a smooth, decreasing f by the secant method, unless that strays. `stride` is about the distance over
    /// which f falls by 1. One more step is taken once |f| is below `precision`, so the root is far closer than that.
    let inline secant
        (precision: float)
        ([<InlineIfLambda>] f: float -> float)
        (start: float)
        (stride: float)
        : float voption =
        let mutable x, value, step, left = start, f start, stride, 8

        while abs value > precision && step > 0.0 && left > 0 do
            let next = x + step * Numeric.clamp -2.0 2.0 value
            let atNext = f next
            let slope = (next - x) / (value - atNext)
            step <- if slope < 10.0 * step then slope else 10.0 * step
            x <- next
            value <- atNext
            left <- left - 1

        if abs value <= precision && step > 0.0 then
            ValueSome(x + step * value)
        else
            ValueNone

    /// A local maximum in the unit cube by compass search, or the first point that scores `enough`.
    /// `values` scores many points at once.
    let maximise
        (values: float[][] -> float[])
        (enough: float)
        (step: float)
        (smallest: float)
        (start: float[])
        : float[] * float =
        let rec improve (point: float[]) (best: float) (step: float) (left: int) =
            let moved (axis: int) (by: float) =
                Numeric.clamp 0.0 1.0 (point[axis] + by)

            if step < smallest || left = 0 || best >= enough then
                point, best
            else
                let trials =
                    Array.init (2 * point.Length) (fun i ->
                        Array.updateAt (i / 2) (moved (i / 2) (if i % 2 = 0 then step else -step)) point)

                let scores = values trials

                if not (Array.exists (fun score -> score > best) scores) then
                    improve point best (0.4 * step) (left - 1)
                else
                    // Taking every improving move at once is what makes this quick in many dimensions.
                    let together =
                        point
                        |> Array.mapi (fun axis value ->
                            let i = if scores[2 * axis] > scores[2 * axis + 1] then 2 * axis else 2 * axis + 1
                            if scores[i] > best then trials[i][axis] else value)

                    let next, score =
                        Array.zip (Array.append trials [| together |]) (Array.append scores (values [| together |]))
                        |> Array.filter (fun (_, score) -> score > best)
                        |> Array.maxBy snd

                    improve next score step (left - 1)

        improve start (values [| start |]).[0] step 150
