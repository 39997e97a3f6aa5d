namespace Waldo.IO

open System.Collections.Generic

/// The B-trees and heaps in which HDF5 keeps links, attributes, text and the places of chunks.
module internal Hdf5Trees =
    /// Visits the leaves' entries in a B-tree of version 1, each with its key and the address that it leads to.
    let walkOld (file: Hdf5File) (keySize: int) (root: int64) (visit: Hdf5Fields -> int64 -> unit) : unit =
        let enter, pending = Hdf5File.once (), Stack [ root ]

        while pending.Count > 0 do
            let address = pending.Pop()
            enter address
            let head = Hdf5File.signed "TREE" file address 8L
            let _, level, count = head.Int 1, head.Int 1, head.Number 2
            let first = address + 8L + 2L * int64 file.AddressSize
            let entries = Hdf5File.fields file first (count * int64 (keySize + file.AddressSize))

            for _ in 1L .. count do
                let key, child = entries.Bytes keySize, entries.Address()
                if level = 0 then visit (Hdf5Fields(file, key)) child else pending.Push child

    /// The records of a B-tree of version 2, in no particular order.
    let records (file: Hdf5File) (address: int64) : Hdf5Fields seq =
        seq {
            let head = Hdf5File.verified "BTHD" file address (int64 (18 + file.AddressSize + file.LengthSize))
            head.Skip 2
            let nodeSize, size, depth, _ = head.Number 4, head.Number 2, head.Int 2, head.Int 2
            let enter, pending = Hdf5File.once (), Stack [ head.Address(), head.Number 2, depth ]

            // A pointer to a child counts its records, and those below it, in as few bytes as the fullest needs.
            let inLeaf = (nodeSize - 10L) / size
            let countSize = Hdf5File.bytesFor inLeaf

            let above (total: int64, pointer: int64) (_: int) =
                let most = (nodeSize - 10L - pointer) / (size + pointer)
                let all = (most + 1L) * total + most
                all, int64 (file.AddressSize + countSize + Hdf5File.bytesFor all)

            let pointerTo = Array.scan above (inLeaf, int64 (file.AddressSize + countSize)) [| 1..depth |]

            while pending.Count > 0 do
                let place, count, level = pending.Pop()

                if place >= 0L then
                    enter place
                    let signature, pointer = if level = 0 then "BTLF", 0L else "BTIN", snd pointerTo[level - 1]
                    let node = Hdf5File.verified signature file place (6L + count * size + (count + 1L) * pointer)
                    node.Skip 2

                    for _ in 1L .. count do
                        yield Hdf5Fields(file, node.Bytes(int size))

                    while node.Left > 0 do
                        let child = Hdf5Fields(file, node.Bytes(int pointer))
                        pending.Push((child.Address(), child.Number countSize, level - 1))
        }

    /// A function from an offset in a local heap to the name there.
    let localHeap (file: Hdf5File) (address: int64) : int64 -> string =
        let head = Hdf5File.signed "HEAP" file address (int64 (8 + 2 * file.LengthSize + file.AddressSize))
        head.Skip 4
        let size, _, start = head.Length(), head.Length(), head.Address()
        let bytes = Hdf5File.read file start size

        fun offset ->
            let fields = Hdf5Fields(file, bytes)
            fields.Skip(int offset)
            fields.Name 1

    /// A function that reads an element of variable length, and gives its bytes from the global heap.
    let globalHeap (file: Hdf5File) : Hdf5Fields -> byte[] =
        let collections = Dictionary<int64, IDictionary<int, byte[]>>()

        let load (address: int64) =
            let head = Hdf5File.signed "GCOL" file address 16L
            head.Skip 4
            let body = Hdf5File.fields file (address + 16L) (head.Length() - 16L)

            dict
                [ while body.Left >= 16 do
                      let entry = Hdf5Fields(file, body.Bytes 16)

                      match entry.Int 2, entry.Number 6, int (entry.Length()) with
                      | 0, _, _ -> body.Skip body.Left
                      | index, _, size ->
                          yield index, body.Bytes size
                          body.Skip(min body.Left (-size &&& 7)) ]

        fun element ->
            match element.Int 4, element.Address(), element.Int 4 with
            | 0, _, _ -> [||]
            | _, address, index ->
                // A long column of text has many collections, and uses them in turn.
                if not (collections.ContainsKey address) then
                    if collections.Count >= 16 then
                        collections.Clear()

                    collections[address] <- load address

                collections[address][index]

    /// A function from an identifier in a fractal heap to the object.
    let fractalHeap (file: Hdf5File) (address: int64) : byte[] -> byte[] =
        let head =
            Hdf5File.verified "FRHP" file address (int64 (22 + 12 * file.LengthSize + 3 * file.AddressSize))

        head.Skip 6
        let largestManaged, _, hugeTree = head.Number 4, head.Length(), head.Address()
        head.Skip(9 * file.LengthSize + file.AddressSize)
        let width, smallest, largest = head.Number 2, head.Length(), head.Length()
        let offsetSize, _, root, rootRows = (head.Int 2 + 7) / 8, head.Int 2, head.Address(), head.Int 2
        let lengthSize = min ((Hdf5File.log2 largest + 7) / 8) (Hdf5File.bytesFor largestManaged)

        // The first two rows of a table have the smallest blocks, and each later row doubles them.
        let rec locate (depth: int) (table: int64) (offset: int64) =
            let row =
                if offset < width * smallest then
                    0
                else
                    Hdf5File.log2 (offset / (width * smallest)) + 1

            let size = smallest <<< max 0 (row - 1)
            let inRow = if row = 0 then offset else offset - width * size
            let entry = (int64 row * width + inRow / size + 1L) * int64 file.AddressSize + int64 (5 + offsetSize)
            let child = (Hdf5File.fields file (table + entry) (int64 file.AddressSize)).Address()

            if size <= largest then child + inRow % size
            elif depth < 64 then locate (depth + 1) child (inRow % size)
            else StoredArray.damaged "Its structure runs in a circle."

        fun identifier ->
            let fields = Hdf5Fields(file, identifier)
            let first = fields.Int 1

            match first >>> 4 with
            | 0 ->
                let offset = fields.Number offsetSize

                Hdf5File.read
                    file
                    (if rootRows = 0 then root + offset else locate 0 root offset)
                    (fields.Number lengthSize)
            | 1 when fields.Left >= file.AddressSize + file.LengthSize ->
                Hdf5File.read file (fields.Address()) (fields.Length())
            | 1 ->
                let number = fields.Number(min 8 fields.Left)

                records file hugeTree
                |> Seq.pick (fun record ->
                    let place, length = record.Address(), record.Length()
                    if record.Length() = number then Some(Hdf5File.read file place length) else None)
            | _ -> fields.Bytes((first &&& 15) + 1)
