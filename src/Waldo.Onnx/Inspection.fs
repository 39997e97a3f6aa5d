namespace Waldo.Onnx

open System
open System.Collections
open Google.Protobuf
open global.Onnx
open Waldo

/// Makes sure that a network is self-contained before ONNX Runtime sees it, since the runtime would open any file
/// that a tensor names.
module internal Inspection =
    let malformed () : 'a =
        Problem.fail "This is not an ONNX network, or it is cut short."

    let private children (message: IMessage) : IMessage list =
        [ for field in message.Descriptor.Fields.InDeclarationOrder() do
              match field.Accessor.GetValue message with
              | :? IMessage as inner -> inner
              | :? IList as items when field.FieldType = Reflection.FieldType.Message -> yield! Seq.cast items
              | _ -> () ]

    /// A message and all those within it.
    let rec private within (message: IMessage) : IMessage list =
        message :: List.collect within (children message)

    let messages (network: byte[]) : IMessage list =
        try
            match ModelProto.Parser.ParseFrom network with
            | model when isNull model.Graph -> malformed ()
            | model -> within model
        with :? InvalidProtocolBufferException ->
            malformed ()

    /// Whether a message is a tensor whose values are in another file.
    let isExternal (message: IMessage) : bool =
        match message with
        | :? TensorProto as tensor -> tensor.ExternalData.Count > 0
        | _ -> false

    /// A name from a network, as part of a message of one line.
    let shown (name: string) : string = name.ReplaceLineEndings " "

    /// Refuses what is not ONNX, weights in other files, and operators from outside the standard.
    let check (network: byte[]) : unit =
        let all = messages network

        // A function of the file is made of operations that are checked in turn, unless the runtime has its own.
        let functions =
            set
                [ for message in all do
                      match message with
                      | :? FunctionProto as defined when
                          not (defined.Domain.StartsWith("com.m", StringComparison.Ordinal))
                          ->
                          defined.Domain, defined.Name
                      | _ -> () ]

        for message in all do
            match message with
            | :? TensorProto as tensor when isExternal tensor ->
                Problem.fail
                    $"The weights '{shown tensor.Name}' are in a separate file, which bytes alone cannot bring. Give the network by its path, or export it with external_data=False."
            | :? NodeProto as node when
                not (List.contains node.Domain [ ""; "ai.onnx"; "ai.onnx.ml" ])
                && not (functions.Contains(node.Domain, node.OpType))
                ->
                Problem.fail
                    $"The network uses the custom operator '{shown node.Domain}::{shown node.OpType}'. Export it with standard ONNX operators only."
            | _ -> ()
