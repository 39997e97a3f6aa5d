namespace Waldo.IO

open System
open System.Reflection
open PureHDF
open PureHDF.VOL.Native

/// Facts about a dataset that PureHDF parses but does not expose. Without them it would misread some files silently.
/// The tests on h5py's files fail if a new version renames one of these members.
module internal Hdf5Details =
    let private hidden: BindingFlags =
        BindingFlags.Instance ||| BindingFlags.Public ||| BindingFlags.NonPublic

    let private property (name: string) (owner: obj | null) : obj | null =
        match owner with
        | null -> null
        | known -> (nonNull (known.GetType().GetProperty(name, hidden))).GetValue known

    let isBigEndian (dataType: IH5DataType) : bool =
        let message =
            dataType.GetType().GetFields hidden
            |> Array.find (fun field -> field.FieldType.Name = "DatatypeMessage")

        string (message.GetValue dataType |> property "BitField" |> property "ByteOrder") <> "LittleEndian"

    /// Whether parts that were never written hold something other than zero.
    let hasFillValue (dataset: NativeDataset) : bool =
        match dataset |> property "InternalFillValue" |> property "Value" with
        | :? (byte[]) as fill -> fill |> Array.exists ((<>) 0uy)
        | _ -> false

    let isExternal (dataset: NativeDataset) : bool =
        not (isNull (property "InternalExternalFileList" dataset))

    /// The numbers of the dataset's filters, in the order in which they were applied.
    let filters (dataset: NativeDataset) : int list =
        match dataset |> property "InternalFilterPipeline" |> property "FilterDescriptions" with
        | :? Collections.IEnumerable as all -> [ for filter in all -> Convert.ToInt32(property "Identifier" filter) ]
        | _ -> []
