namespace Waldo

/// The saved form of the small pieces that the others are made of.
module internal StoredBasics =
    let ofWarps (warps: Warp[]) : Datum =
        Numbers(warps |> Array.collect (fun warp -> [| warp.Centre; warp.Scale; warp.Mean; warp.Deviation |]))

    let warps (name: string) (part: Part) : Warp[] =
        Part.numbers name part
        |> Array.chunkBySize 4
        |> Array.map (fun values ->
            { Centre = values[0]
              Scale = values[1]
              Mean = values[2]
              Deviation = values[3] })

    let ofUnits (units: Units) : (string * Datum) list =
        [ "shift", Numbers units.Shift; "stretch", Numbers units.Stretch ]

    let units (part: Part) : Units =
        { Shift = Part.numbers "shift" part
          Stretch = Part.numbers "stretch" part }

    let ofTrees (trees: Trees) : Part =
        Part.create
            "trees"
            [ "roots", Datum.wholes trees.Roots
              "feature", Datum.wholes trees.Feature
              "threshold", Numbers trees.Threshold
              "left", Datum.wholes trees.Left
              "right", Datum.wholes trees.Right
              "leaves", Numbers trees.LeafValues ]

    let trees (part: Part) : Trees =
        let links (name: string) =
            let targets = Part.wholes name part

            // Children come after their parent, so every walk ends.
            if targets |> Array.indexed |> Array.exists (fun (split, link) -> link >= 0 && link <= split) then
                Problem.damaged "a tree has a loop"

            targets

        { Roots = Part.wholes "roots" part
          Feature = Part.wholes "feature" part
          Threshold = Part.numbers "threshold" part
          Left = links "left"
          Right = links "right"
          LeafValues = Part.numbers "leaves" part }

    let ofSketch (sketch: Sketch) : Part =
        Part.create "sketch" [ "sample", Numbers sketch.Sample; "first", Numbers sketch.Opening ]

    let sketch (part: Part) : Sketch =
        { Sample = Part.numbers "sample" part
          Opening = Part.numbers "first" part }

    let ofWarnings (warnings: Warning seq) : Datum =
        Parts [| for warning in warnings -> Part.create warning.Code [ "message", Datum.text warning.Message ] |]

    let warningsIn (name: string) (part: Part) : Warning list =
        [ for saved in Part.parts name part -> Warning(saved.Kind, Part.text "message" saved) ]

    let warnings (part: Part) : Warning list = warningsIn "warnings" part

    let ofBox (sides: (int * float * float) list) : Datum =
        Datum.rows [| for axis, low, high in sides -> [| float axis; low; high |] |]

    let box (part: Part) : (int * float * float) list =
        [ for side in Part.rows "box" part -> int side[0], side[1], side[2] ]

    /// One of several things, by the name that a file gives it.
    let named (what: string) (known: (string * 'a) seq) (name: string) : 'a =
        match known |> Seq.tryFind (fst >> (=) name) with
        | Some(_, found) -> found
        | None -> Problem.fail $"The model uses the {what} '{name}', which this release does not know. Upgrade Waldo."

    /// The parts in a field that earlier formats lack.
    let later (name: string) (part: Part) : Part[] =
        if Part.has name part then Part.parts name part else [||]
