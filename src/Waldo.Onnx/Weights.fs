namespace Waldo.Onnx

open System
open System.IO
open Google.Protobuf
open Google.Protobuf.Reflection
open global.Onnx
open Waldo

/// Takes weights that are stored beside a network into it, as PyTorch's exporter stores them by default, so that the
/// network can travel in a model file.
module internal Weights =
    /// A network must not be able to copy just any file into a model, so weights lie in its folder or below.
    let private locate (folder: string) (name: string) (location: string) : FileInfo =
        let steps = location.Split('/', '\\')

        let isLink (count: int) =
            not (isNull (FileInfo(Path.Combine(folder, String.Join('/', steps, 0, count))).LinkTarget))

        if
            location = ""
            || location.Contains '\000'
            || Path.IsPathRooted location
            || Array.contains ".." steps
            || List.exists isLink [ 1 .. steps.Length ]
        then
            Problem.fail
                $"The weights '{name}' are in '{location}', which is a link or lies outside the network's folder. Export the network with external_data=False."

        let file = FileInfo(Path.Combine(folder, String.Join('/', steps)))

        if not file.Exists then
            Problem.fail
                $"The weights '{name}' are in a separate file, '{location}', which is not beside the network. Put it there, or export the network with external_data=False."

        file

    let private read (folder: string) (spend: int64 -> unit) (tensor: TensorProto) : byte[] =
        let entries = Map [ for entry in tensor.ExternalData -> entry.Key, Inspection.shown entry.Value ]

        let number (key: string) (otherwise: int64) =
            match entries.TryFind key |> Option.map Int64.TryParse with
            | None -> otherwise
            | Some(true, value) when value >= 0L -> value
            | Some _ -> Inspection.malformed ()

        let name = Inspection.shown tensor.Name
        let file = locate folder name (defaultArg (entries.TryFind "location") "")
        let offset = number "offset" 0L
        let length = number "length" (file.Length - offset)

        if offset > file.Length || length > file.Length - offset then
            Problem.fail
                $"{file.Name} ends before the weights '{name}': it is cut short, or belongs to another network."

        spend length
        let bytes = Array.zeroCreate (int length)
        use stream = file.OpenRead()
        stream.Position <- offset
        stream.ReadExactly(Span bytes)
        bytes

    /// A message with each message in it changed. All else is copied as it is stored: OnnxSharp's classes would drop an
    /// attribute's value if it is 0, and ONNX may then take the attribute's default for it.
    let private mapChildren
        (change: MessageDescriptor -> byte[] -> byte[])
        (kind: MessageDescriptor)
        (stored: byte[])
        : byte[] =
        use input = new CodedInputStream(stored)
        use result = new MemoryStream()
        use output = new CodedOutputStream(result, true)

        while not input.IsAtEnd do
            let start, tag = int input.Position, input.ReadTag()

            match kind.FindFieldByNumber(WireFormat.GetTagFieldNumber tag) |> Option.ofObj with
            | Some field when
                field.FieldType = FieldType.Message
                && WireFormat.GetTagWireType tag = WireFormat.WireType.LengthDelimited
                ->
                output.WriteTag tag
                output.WriteBytes(ByteString.CopyFrom(change field.MessageType (input.ReadBytes().ToByteArray())))
                output.Flush()
            | _ ->
                input.SkipLastField()
                result.Write(stored, start, int input.Position - start)

        result.ToArray()

    let rec private mapTensors (change: TensorProto -> unit) (kind: MessageDescriptor) (stored: byte[]) : byte[] =
        if kind = TensorProto.Descriptor then
            let tensor = TensorProto.Parser.ParseFrom stored
            change tensor
            tensor.ToByteArray()
        else
            mapChildren (mapTensors change) kind stored

    /// The network in a file, with all its weights inside. One that already has them is returned as it is.
    let gather (path: string) : byte[] =
        let network, folder = File.ReadAllBytes path, string (Path.GetDirectoryName(Path.GetFullPath path))
        let total = ref (int64 network.Length)

        let spend (bytes: int64) =
            total.Value <- total.Value + bytes

            if total.Value > (1L <<< 30) then
                Problem.fail "The network and its weights are larger than the limit of 1,024 MB."

        let takeIn (tensor: TensorProto) =
            if Inspection.isExternal tensor then
                tensor.RawData <- ByteString.CopyFrom(read folder spend tensor)
                tensor.ExternalData.Clear()
                tensor.DataLocation <- TensorProto.Types.DataLocation.Default

        if Inspection.messages network |> List.exists Inspection.isExternal then
            mapTensors takeIn ModelProto.Descriptor network
        else
            network
