namespace Waldo.LightGbm

open System
open Waldo

/// LightGBM's text format as managed trees, so that a fitted model needs no native library. The text holds every
/// number to 17 digits, and the first tree includes the starting value.
module internal ModelText =
    /// One tree, from its `key=value value …` lines, placed after so many splits and leaves of earlier trees.
    let private tree (splits: int, leaves: int) (block: string) : Trees =
        let lines = block.Split '\n'

        let values (key: string) =
            match lines |> Array.tryFind _.StartsWith(key + "=", StringComparison.Ordinal) with
            | Some line -> line.Substring(key.Length + 1).Split(' ', StringSplitOptions.RemoveEmptyEntries)
            | None ->
                Problem.fail $"A tree from LightGBM lacks '{key}'. Use the LightGBM that Waldo.LightGbm depends on."

        let place (link: int) =
            if link >= 0 then link + splits else link - leaves

        let features = Array.map int (values "split_feature")

        { Roots = [| place (if Array.isEmpty features then ~~~0 else 0) |]
          Feature = features
          Threshold = Array.map float (values "threshold")
          Left = Array.map (int >> place) (values "left_child")
          Right = Array.map (int >> place) (values "right_child")
          LeafValues = Array.map float (values "leaf_value") }

    let trees (text: string) : Trees =
        let each, _ =
            ((0, 0), Array.tail (text.Split "\nTree="))
            ||> Array.mapFold (fun (splits, leaves) block ->
                let own = tree (splits, leaves) block
                own, (splits + own.Feature.Length, leaves + own.LeafValues.Length))

        { Roots = each |> Array.collect _.Roots
          Feature = each |> Array.collect _.Feature
          Threshold = each |> Array.collect _.Threshold
          Left = each |> Array.collect _.Left
          Right = each |> Array.collect _.Right
          LeafValues = each |> Array.collect _.LeafValues }
