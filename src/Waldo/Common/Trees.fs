namespace Waldo

/// Decision trees as flat arrays. A link that is negative, ~~~k, points at leaf k; any other points at a split.
[<NoEquality; NoComparison>]
type internal Trees =
    {
        Roots: int[]
        Feature: int[]
        /// A value at or below the threshold goes left.
        Threshold: float[]
        Left: int[]
        Right: int[]
        LeafValues: float[]
    }

module internal Trees =
    let leaf (trees: Trees) (point: float[]) (root: int) : int =
        let mutable link = root

        while link >= 0 do
            link <-
                if point[trees.Feature[link]] <= trees.Threshold[link] then
                    trees.Left[link]
                else
                    trees.Right[link]

        ~~~link

    /// The prediction of boosted trees: the sum of their leaves.
    let sum (trees: Trees) (point: float[]) : float =
        trees.Roots |> Array.sumBy (fun root -> trees.LeafValues[leaf trees point root])

    let save (trees: Trees) : Part =
        Part.create
            "trees"
            [ "roots", Datum.wholes trees.Roots
              "feature", Datum.wholes trees.Feature
              "threshold", Numbers trees.Threshold
              "left", Datum.wholes trees.Left
              "right", Datum.wholes trees.Right
              "leaves", Numbers trees.LeafValues ]

    let load (part: Part) : Trees =
        let links (name: string) =
            let targets = Part.wholes name part

            // Children come after their parent, so every walk ends.
            if targets |> Array.indexed |> Array.exists (fun (split, link) -> link >= 0 && link <= split) then
                Part.damaged "a tree has a loop"

            targets

        { Roots = Part.wholes "roots" part
          Feature = Part.wholes "feature" part
          Threshold = Part.numbers "threshold" part
          Left = links "left"
          Right = links "right"
          LeafValues = Part.numbers "leaves" part }
