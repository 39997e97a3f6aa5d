namespace Waldo.IO

open System.Collections.Generic

/// A part of an object's header. If it is shared, its bytes only say where it is.
type internal Hdf5Message = { Kind: int; IsShared: bool; Bytes: byte[] }

/// A group, a dataset or a named type.
[<NoEquality; NoComparison>]
type internal Hdf5Object = { File: Hdf5File; Address: int64; Messages: Hdf5Message list }

[<RequireQualifiedAccess>]
type internal Hdf5Link =
    | Hard of address: int64
    | Soft of path: string
    | External

/// The kinds of message that are read.
module internal Hdf5Message =
    let space: int = 0x01
    let linkInfo: int = 0x02
    let dataType: int = 0x03
    let oldFill: int = 0x04
    let fill: int = 0x05
    let link: int = 0x06
    let externalFiles: int = 0x07
    let layout: int = 0x08
    let filters: int = 0x0B
    let attribute: int = 0x0C
    let continuation: int = 0x10
    let symbolTable: int = 0x11
    let attributeInfo: int = 0x15

module internal Hdf5Object =
    let read (file: Hdf5File) (address: int64) : Hdf5Object =
        let start = Hdf5File.read file address 6L
        let isOld, flags = start[0] = 1uy, int start[5]

        let first =
            if isOld then
                Hdf5File.fields file (address + 16L) ((Hdf5File.fields file (address + 8L) 4L).Number 4)
            else
                let before = 6 + (if flags &&& 0x20 = 0 then 0 else 16) + (if flags &&& 0x10 = 0 then 0 else 4)
                let width = 1 <<< (flags &&& 3)
                let size = (Hdf5File.fields file (address + int64 before) (int64 width)).Number width
                let block = Hdf5File.verified "OHDR" file address (int64 (before + width) + size)
                block.Skip(before + width - 4)
                block

        let kindSize, spare = if isOld then 2, 3 else 1, (if flags &&& 4 = 0 then 0 else 2)
        let enter, pending = Hdf5File.once (), Queue [ first ]

        let messages =
            [ while pending.Count > 0 do
                  let block = pending.Dequeue()

                  while block.Left >= kindSize + 3 + spare do
                      let kind, size, marks = block.Int kindSize, block.Int 2, block.Int 1
                      block.Skip spare
                      let bytes = block.Bytes size

                      if kind = Hdf5Message.continuation then
                          let next = Hdf5Fields(file, bytes)
                          let place, length = next.Address(), next.Length()
                          enter place

                          pending.Enqueue(
                              if isOld then
                                  Hdf5File.fields file place length
                              else
                                  Hdf5File.verified "OCHK" file place (length - 4L)
                          )
                      else
                          { Kind = kind; IsShared = marks &&& 2 <> 0; Bytes = bytes } ]

        { File = file; Address = address; Messages = messages }

    let private contents (file: Hdf5File) (message: Hdf5Message) : Hdf5Fields =
        let fields = Hdf5Fields(file, message.Bytes)

        if not message.IsShared then
            fields
        else
            match fields.Int 1, fields.Int 1 with
            | 1, _ -> fields.Skip(6 + file.LengthSize)
            | 3, 1 -> Hdf5File.unsupported "uses HDF5's table of shared messages (rewrite the file with h5repack)"
            | _ -> ()

            let owner = read file (fields.Address())

            Hdf5Fields(
                file,
                (owner.Messages |> List.find (fun other -> other.Kind = message.Kind && not other.IsShared)).Bytes
            )

    let has (kind: int) (object: Hdf5Object) : bool =
        object.Messages |> List.exists (fun message -> message.Kind = kind)

    let tryMessage (kind: int) (object: Hdf5Object) : Hdf5Fields option =
        object.Messages
        |> List.tryFind (fun message -> message.Kind = kind)
        |> Option.map (contents object.File)

    /// Links and attributes lie in the header while they are few, and then in a heap with an index. `info` is the
    /// kind of message that points to those, and `counter` the size of its optional first field.
    let private stored
        (kind: int)
        (info: int, counter: int)
        (fromIndex: (byte[] -> byte[]) -> Hdf5Fields -> Hdf5Message)
        (object: Hdf5Object)
        : Hdf5Fields list =
        [ yield! object.Messages |> List.filter (fun message -> message.Kind = kind)

          for fields in Option.toList (tryMessage info object) do
              let _, flags = fields.Int 1, fields.Int 1
              fields.Skip(if flags &&& 1 = 0 then 0 else counter)
              let heap, index = fields.Address(), fields.Address()

              if heap >= 0L then
                  yield!
                      Hdf5Trees.records object.File index
                      |> Seq.map (fromIndex (Hdf5Trees.fractalHeap object.File heap)) ]
        |> List.map (contents object.File)

    let private parseLink (fields: Hdf5Fields) : string * Hdf5Link =
        let _, flags = fields.Int 1, fields.Int 1
        let kind = if flags &&& 8 = 0 then 0 else fields.Int 1
        fields.Skip((if flags &&& 4 = 0 then 0 else 8) + (if flags &&& 0x10 = 0 then 0 else 1))
        let name = Metadata.decodeText (fields.Bytes(fields.Int(1 <<< (flags &&& 3))))

        match kind with
        | 0 -> name, Hdf5Link.Hard(fields.Address())
        | 1 -> name, Hdf5Link.Soft(Metadata.decodeText (fields.Bytes(fields.Int 2)))
        | _ -> name, Hdf5Link.External

    let private symbols (file: Hdf5File) (table: Hdf5Fields) : (string * Hdf5Link) list =
        let tree, nameAt = table.Address(), Hdf5Trees.localHeap file (table.Address())
        let found, enter, size = ResizeArray(), Hdf5File.once (), file.LengthSize + file.AddressSize + 24

        Hdf5Trees.walkOld file file.LengthSize tree (fun _ node ->
            enter node
            let head = Hdf5File.signed "SNOD" file node 8L
            head.Skip 2

            for index in 0 .. head.Int 2 - 1 do
                let entry = Hdf5File.fields file (node + int64 (8 + index * size)) (int64 size)
                let name, address, cache, _ = nameAt (entry.Length()), entry.Address(), entry.Int 4, entry.Int 4

                found.Add(
                    (name,
                     (if cache = 2 then
                          Hdf5Link.Soft(nameAt (entry.Number 4))
                      else
                          Hdf5Link.Hard address))
                ))

        List.ofSeq found

    /// A group's links; none for any other object.
    let links (object: Hdf5Object) : (string * Hdf5Link) list =
        let fromIndex (heap: byte[] -> byte[]) (record: Hdf5Fields) =
            record.Skip 4

            { Kind = Hdf5Message.link
              IsShared = false
              Bytes = heap (record.Bytes record.Left) }

        match tryMessage Hdf5Message.symbolTable object with
        | Some table -> symbols object.File table
        | None -> stored Hdf5Message.link (Hdf5Message.linkInfo, 8) fromIndex object |> List.map parseLink

    /// What a link of a group leads to in this file, unless it is broken or passes more than 16 soft links.
    let tryFollow (root: Hdf5Object) (group: Hdf5Object) (link: Hdf5Link) : Hdf5Object option =
        let softLinks = ref 0

        let rec follow (from: Hdf5Object) (next: Hdf5Link) =
            match next with
            | Hdf5Link.Hard address -> Some(read root.File address)
            | Hdf5Link.Soft path when softLinks.Value < 16 ->
                softLinks.Value <- softLinks.Value + 1

                let step (current: Hdf5Object) (name: string) =
                    links current |> List.tryFind (fst >> (=) name) |> Option.bind (snd >> follow current)

                path.Split '/'
                |> Array.filter (fun name -> name <> "" && name <> ".")
                |> Array.fold
                    (fun found name -> found |> Option.bind (fun current -> step current name))
                    (Some(if path.StartsWith '/' then root else from))
            | _ -> None

        follow group link

    let private parseAttribute (file: Hdf5File) (fields: Hdf5Fields) : string * Lazy<Metadata> =
        let version, flags = fields.Int 1, fields.Int 1
        let sizes = Array.init 3 (fun _ -> fields.Int 2)
        fields.Skip(if version = 3 then 1 else 0)

        let parts =
            sizes |> Array.map (fun size -> fields.Bytes(if version = 1 then (size + 7) &&& ~~~7 else size))

        let part (index: int) (kind: int) =
            contents
                file
                { Kind = kind
                  IsShared = version > 1 && flags &&& index <> 0
                  Bytes = parts[index] }

        Metadata.decodeText parts[0],
        lazy
            (let element = Hdf5Type.parse (part 1 Hdf5Message.dataType)
             let shape, _ = Hdf5Type.parseSpace file (part 2 Hdf5Message.space)
             Hdf5Type.values file element (fields.Bytes(int (StoredArray.elements shape * float element.Size))))

    let attributes (object: Hdf5Object) : Attributes =
        let fromIndex (heap: byte[] -> byte[]) (record: Hdf5Fields) =
            let identifier = record.Bytes 8

            if record.Int 1 &&& 2 = 0 then
                { Kind = Hdf5Message.attribute
                  IsShared = false
                  Bytes = heap identifier }
            else
                { Kind = Hdf5Message.attribute
                  IsShared = true
                  Bytes = Array.append [| 3uy; 1uy |] identifier }

        let all =
            stored Hdf5Message.attribute (Hdf5Message.attributeInfo, 2) fromIndex object
            |> List.map (parseAttribute object.File)
            |> Map

        fun name -> all.TryFind name |> Option.map _.Value
