namespace Waldo.Onnx

open System
open System.Text
open Waldo

/// Makes sure that a network is self-contained before ONNX Runtime sees it, since the runtime would open any file
/// that a tensor names. Field numbers are those of onnx.proto.
module internal Inspection =
    type private Message =
        | Model
        | Graph
        | Function
        | Operation
        | Attribute
        | SparseTensor
        | Tensor

    let private malformed () : 'a =
        Problem.fail "This is not an ONNX network, or it is cut short."

    /// The fields of a protocol-buffer message, each with the bytes of its value.
    let private fields (message: ArraySegment<byte>) : (int * ArraySegment<byte>) list =
        let place = ref 0

        let take (length: uint64) =
            if length > uint64 (message.Count - place.Value) then
                malformed ()

            place.Value <- place.Value + int length
            message.Slice(place.Value - int length, int length)

        let rec varint (shift: int) =
            match (take 1UL)[0] with
            | _ when shift > 63 -> malformed ()
            | last when last < 128uy -> uint64 last <<< shift
            | more -> (uint64 (more - 128uy) <<< shift) ||| varint (shift + 7)

        [ while place.Value < message.Count do
              let key = varint 0

              int (uint32 key >>> 3),
              match key &&& 7UL with
              | 0UL ->
                  let start = place.Value
                  varint 0 |> ignore
                  message.Slice(start, place.Value - start)
              | 1UL -> take 8UL
              | 2UL -> take (varint 0)
              | 5UL -> take 4UL
              | _ -> malformed () ]

    /// The kind of message in a field, for the fields that can lead to an operation or a tensor.
    let private inner (outer: Message) (field: int) : Message option =
        match outer, field with
        | Model, 7
        | Attribute, (6 | 11) -> Some Graph
        | Model, 25 -> Some Function
        | Graph, 1
        | Function, 7 -> Some Operation
        | Operation, 5
        | Function, 11 -> Some Attribute
        | Graph, 15
        | Attribute, (22 | 23) -> Some SparseTensor
        | Graph, 5
        | Attribute, (5 | 10)
        | SparseTensor, (1 | 2) -> Some Tensor
        | _ -> None

    /// A message and all those within it, each with its fields.
    let rec private walk
        (depth: int)
        (kind: Message)
        (message: ArraySegment<byte>)
        : (Message * (int * ArraySegment<byte>) list) list =
        let own = if depth > 100 then malformed () else fields message

        [ kind, own
          for field, value in own do
              match inner kind field with
              | Some child -> yield! walk (depth + 1) child value
              | None -> () ]

    /// The text in a field. Where a field is repeated, the last counts.
    let private text (field: int) (own: (int * ArraySegment<byte>) list) : string =
        own
        |> List.tryFindBack (fst >> (=) field)
        |> Option.fold (fun _ (_, value) -> Encoding.UTF8.GetString(value.ToArray()).ReplaceLineEndings " ") ""

    /// Refuses what is not ONNX, weights in other files, and operators from outside the standard.
    let check (network: byte[]) : unit =
        let messages = walk 0 Model (ArraySegment network)

        if not (messages |> List.exists (fst >> (=) Graph)) then
            malformed ()

        // A function of the file is made of operations that are checked in turn, unless the runtime has its own.
        let functions =
            set
                [ for kind, own in messages do
                      if kind = Function && not ((text 10 own).StartsWith("com.m", StringComparison.Ordinal)) then
                          text 10 own, text 1 own ]

        for kind, own in messages do
            match kind with
            | Tensor when own |> List.exists (fst >> (=) 13) ->
                Problem.fail
                    $"The weights '{text 8 own}' are in a separate file, which cannot travel with the model. Export the network as one file, without external data."
            | Operation when
                not (List.contains (text 7 own) [ ""; "ai.onnx"; "ai.onnx.ml" ])
                && not (functions.Contains(text 7 own, text 4 own))
                ->
                Problem.fail
                    $"The network uses the custom operator '{text 7 own}::{text 4 own}'. Export it with standard ONNX operators only."
            | _ -> ()
