namespace Waldo

/// Putting parameters and data in the order that a model expects, by name.
module internal Alignment =
    let private placesOf (source: string) (what: string) (wanted: string list) (available: string list) : int[] =
        if wanted = available then
            Array.init wanted.Length id
        else
            [| for name, place in Seq.zip wanted (Problem.findNames (Array.ofList wanted) (Array.ofList available)) ->
                   place
                   |> Option.defaultWith (fun () ->
                       Problem.fail
                           $"{source}: the {what} '{name}' is missing; there are {Problem.list (Seq.truncate 12 available)}.") |]

    /// Picks the same places from each draw of a row.
    let private rearrange (width: int) (places: int[]) : float[][] -> float[][] =
        if places = Array.init width id then
            id
        else
            Array.map (fun row ->
                if row.Length % width <> 0 then
                    row
                else
                    Array.chunkBySize width row |> Array.collect (Numeric.pick places))

    let private data (source: string) (wanted: Layout) (given: Layout) : float[][] -> float[][] =
        if given.Kind <> wanted.Kind || given.Shape <> wanted.Shape then
            Problem.fail $"{source}: the data is {given}, but it must be {wanted}."

        for name, labels in given.Labelled do
            if not (List.contains (wanted.Categories name) [ []; List.ofArray labels ]) then
                Problem.fail
                    $"{source}: the categories of '{name}' are {Problem.list labels}, but they must be {Problem.list (wanted.Categories name)}."

        placesOf source "data column" wanted.Names given.Names |> rearrange given.Names.Length

    /// The simulations' parameters in the order of the space, and their data in the order of the layout.
    let simulations (space: Space) (layout: Layout) (given: Simulations) : Simulations =
        let rows = data given.Source layout given.Layout given.Rows
        let places = placesOf given.Source "parameter" space.Names given.ParameterNames

        Simulations(
            given.Source,
            Space.names space,
            layout,
            rearrange given.ParameterNames.Length places given.Thetas,
            rows
        )

    /// The same for what a simulator returns. One that shares no name with the model, as a plain function does not,
    /// is taken to answer in the model's layout.
    let output (wanted: Layout) (given: Layout) : float[][] -> float[][] =
        let places = Problem.findNames (Array.ofList wanted.Names) (Array.ofList given.Names)

        if Array.exists Option.isSome places && given.Kind = wanted.Kind then
            data "the simulator's output" wanted given
        else
            id
