namespace Waldo.IO

open System
open System.Collections.Generic
open System.IO
open Waldo

/// The arrays of an HDF5 file, read by the conventions of what wrote each: pandas, netCDF, MATLAB or none.
module internal Hdf5 =
    let private startsWith (prefix: string) (text: string) : bool =
        text.StartsWith(prefix, StringComparison.Ordinal)

    /// The text in a dimension scale, as in a coordinate of xarray.
    let private textOf (scale: Hdf5Dataset) : string[] =
        match scale.Element.Class, scale.Sizes with
        | (Hdf5Class.Text | Hdf5Class.VaryingText), [| _ |] -> Metadata.texts (Hdf5Dataset.values scale)
        // netCDF's classic model has only characters, a row of which is a name.
        | Hdf5Class.Text, [| count; width |] when scale.Element.Size = 1 && width > 0L ->
            let names = { scale.Element with Size = int width }
            let fill = Hdf5Dataset.slab 0 scale
            let bytes = Array.zeroCreate (Checked.int (count * width))
            fill 0L (int count) bytes
            Metadata.texts (Hdf5Type.values scale.Owner names bytes)
        | _ -> [||]

    /// The dimension scales of a file. Scales that are attached to one axis are that axis, whichever of them an array names.
    [<Sealed>]
    type private Scales(file: Hdf5File) =
        let paths, firsts = Dictionary<int64, string>(), Dictionary<int64, int64>()

        let dimension (extent: int64) (scales: int64[]) =
            match Array.tryHead scales with
            | None -> { Called = ""; Extent = extent; Places = lazy [||] }
            | Some address ->
                let first = firsts.GetValueOrDefault(address, address)
                let name = paths.GetValueOrDefault(first, $"axis {first}")

                let text (scale: int64) =
                    try
                        textOf (Hdf5Dataset.parse name (Hdf5Object.read file scale))
                    with :? NotSupportedException ->
                        [||]

                { Called = name
                  Extent = extent
                  Places =
                    lazy (scales |> Seq.map text |> Seq.tryFind (Array.isEmpty >> not) |> Option.defaultValue [||]) }

        member _.Name(address: int64, path: string) : unit = paths.TryAdd(address, path) |> ignore

        /// A dataset's axes, to be asked for once all the file's objects have been named.
        member _.Of(address: int64, attributes: Attributes, dataset: Hdf5Dataset) : Lazy<Dimension[]> =
            match attributes "DIMENSION_LIST" with
            | Some(Metadata.Addresses lists) when lists.Length = dataset.Sizes.Length ->
                for scales in lists do
                    for scale in scales do
                        firsts.TryAdd(scale, firsts.GetValueOrDefault(scales[0], scales[0])) |> ignore

                lazy (Array.map2 dimension dataset.Sizes lists)
            | _ when Attributes.text "CLASS" attributes = Some "DIMENSION_SCALE" && dataset.Sizes.Length = 1 ->
                lazy [| dimension dataset.Sizes[0] [| address |] |]
            | _ -> lazy [||]

    /// netCDF gives each axis a dataset, which holds nothing unless a variable has the axis's name.
    let private isBareAxis (attributes: Attributes) : bool =
        Attributes.text "NAME" attributes |> Option.exists (startsWith "This is a netCDF dimension but not")

    let private plain
        (isNetCdf: bool)
        (attributes: Attributes)
        (axes: Lazy<Dimension[]>)
        (dataset: Hdf5Dataset)
        : StoredArray =
        let array = Hdf5Array.ofDataset dataset
        let isMarked = [ "_Netcdf4Dimid"; "_Netcdf4Coordinates" ] |> List.exists (attributes >> Option.isSome)

        match dataset.Element.Class with
        | Hdf5Class.Record _ -> array
        | element ->
            { array with
                Members = array.Members |> Array.map (Attributes.apply (isNetCdf || isMarked) attributes)
                Dimensions = if element.IsArray then array.Dimensions else axes }

    /// The groups in which MATLAB keeps the insides of cells and objects, and PyTables its indices.
    let private isInternal (name: string) (attributes: Attributes) : bool =
        name = "#refs#" || name = "#subsystem#" || Attributes.text "CLASS" attributes = Some "TINDEX"

    /// Every array, named by its path.
    let arrays (path: string) (stream: Stream) : StoredArray[] =
        let file, address = Hdf5File.openStream path stream
        let root, visited = Hdf5Object.read file address, ref 0
        let rootAttributes, scales = lazy Hdf5Object.attributes root, Scales file

        let refusing (name: string) (read: unit -> MatLab.Variable[]) =
            try
                read ()
            with :? NotSupportedException as error ->
                [| MatLab.Other(StoredArray.unreadable error.Message name) |]

        let rec visit (depth: int) (name: string) (object: Hdf5Object) =
            let attributes = Hdf5Object.attributes object
            let matLabClass = Attributes.text "MATLAB_class" attributes
            scales.Name(object.Address, name)

            match matLabClass, Attributes.text "pandas_type" attributes with
            | Some kind, _ when Hdf5Dataset.isDataset object ->
                [| MatLab.ofDataset kind attributes (Hdf5Dataset.parse name object) |]
            | Some kind, _ when kind <> "struct" ->
                [| MatLab.ofClass (if (attributes "MATLAB_sparse").IsSome then "sparse" else kind) name |]
            | _ when isBareAxis attributes || isInternal (Names.leaf name) attributes -> [||]
            | _ when Hdf5Dataset.isDataset object ->
                let isNetCdf = [ "_NCProperties"; "_nc3_strict" ] |> List.exists (rootAttributes.Value >> Option.isSome)
                let dataset = Hdf5Dataset.parse name object
                [| MatLab.Other(plain isNetCdf attributes (scales.Of(object.Address, attributes, dataset)) dataset) |]
            | _, Some kind ->
                let links = Map(Hdf5Object.links object)
                let child = links.TryFind >> Option.bind (Hdf5Object.tryFollow root object)

                // Another table may be stored under this one's key.
                let isTable (key: string) =
                    child key |> Option.exists (fun inner -> (Hdf5Object.attributes inner "pandas_type").IsSome)

                Array.append
                    (refusing name (fun () -> Pandas.columns name kind attributes child |> Array.map MatLab.Other))
                    (children depth name isTable object)
            | _ -> children depth name (fun _ -> true) object

        and children (depth: int) (name: string) (isWanted: string -> bool) (group: Hdf5Object) =
            [| for key, link in Hdf5Object.links group |> List.sortBy (fun (key, _) -> Names.skeleton key, key) do
                   visited.Value <- visited.Value + 1

                   if visited.Value > TableLimits.arrays || depth > 32 then
                       Problem.fail
                           $"{path} is past the limit of {Problem.count TableLimits.arrays} arrays and groups, 32 deep."

                   // netCDF renames a variable that has the name of an axis that it does not label.
                   let inner = (if name = "" then "" else name + "/") + key.Replace("_nc4_non_coord_", "")

                   match link, Hdf5Object.tryFollow root group link with
                   | _ when not (isWanted key) -> ()
                   | _, Some object -> yield! refusing inner (fun () -> visit (depth + 1) inner object)
                   | Hdf5Link.External, _ ->
                       MatLab.Other(StoredArray.unreadable "is a link to another file (give that instead)" inner)
                   | _ -> MatLab.Other(StoredArray.unreadable "is a broken link" inner) |]

        MatLab.toArrays (children 0 "" (fun _ -> true) root)
