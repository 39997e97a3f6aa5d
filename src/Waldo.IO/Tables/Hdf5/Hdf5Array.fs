namespace Waldo.IO

/// A dataset as the fields of a table.
module internal Hdf5Array =
    /// The fields of a row, for elements of a type in an array of a shape. Records give one for each member.
    let rec private membersOf
        (file: Hdf5File)
        (name: string)
        (shape: int64[])
        (offset: int)
        (element: Hdf5Type)
        : Member[] =
        match element.Class with
        | Hdf5Class.Number number -> [| StoredArray.numbers name shape offset number |]
        | Hdf5Class.Array(axes, inner) when shape.Length > 0 ->
            membersOf file name (Array.append shape axes) offset inner
        | Hdf5Class.Record parts when shape.Length > 0 && StoredArray.elements shape[1..] = 1.0 ->
            [| for called, place, inner in parts do
                   for part in membersOf file $"{name}/{called}" shape[..0] (offset + place) inner do
                       if part.Field.Name = $"{name}/{called}" then
                           StoredArray.inTable (name + "/") called part
                       else
                           part |]
        | Hdf5Class.Array _ -> [| StoredArray.refused "is a single value" name |]
        | Hdf5Class.Record _ -> [| StoredArray.refused "holds records that are not on one axis" name |]
        | Hdf5Class.Text -> [| StoredArray.text name shape offset element.Size Metadata.decodeText |]
        | Hdf5Class.VaryingText ->
            let heap = Hdf5Trees.globalHeap file

            let decode (item: byte[]) =
                Metadata.decodeText (heap (Hdf5Fields(file, item)))

            [| StoredArray.text name shape offset element.Size decode |]
        | Hdf5Class.List _ -> [| StoredArray.refused "holds lists of varying length" name |]
        | Hdf5Class.Reference -> [| StoredArray.refused "holds references" name |]
        | Hdf5Class.Other reason -> [| StoredArray.refused reason name |]

    /// The dataset as an array whose first axis runs over the rows.
    let ofDataset (dataset: Hdf5Dataset) : StoredArray =
        let refusal = Hdf5Filters.tryRefusal dataset.Filters

        let members =
            membersOf dataset.Owner dataset.Title dataset.Sizes 0 dataset.Element
            |> Array.map (fun part -> Option.foldBack StoredArray.undecodable refusal part)

        StoredArray.create members (Hdf5Dataset.rows 0 id dataset)
