namespace Waldo

/// Findings that would make results wrong. Each is refused or mended, unless the user allows it by its code.
module internal Faults =
    [<Literal>]
    let ParameterColumn = "parameter-column"

    [<Literal>]
    let FrozenNoise = "frozen-noise"

    [<Literal>]
    let ReusedRows = "reused-rows"

    [<Literal>]
    let DifferentSimulator = "different-simulator"

    [<Literal>]
    let CoarseGrid = "coarse-grid"

    [<Literal>]
    let PoorCalibration = "poor-calibration"

    [<Literal>]
    let NearbyRows = "nearby-rows"

    let ofFits: string list = [ ParameterColumn; FrozenNoise; CoarseGrid; PoorCalibration ]
    let ofQueries: string list = [ DifferentSimulator; FrozenNoise; ReusedRows; NearbyRows ]

    /// Adds a code to those that are allowed.
    let allow (known: string list) (code: string) (allowed: string list) : string list =
        if not (List.contains code known) then
            Problem.fail $"'{code}' is nothing that can be allowed here. The codes are {Problem.list known}."

        code :: allowed

    /// Stops at the first finding that is not allowed. `owner` is the module whose `allowing` would allow it.
    let refuse (owner: string) (allowed: string list) (found: Warning list) : Warning list =
        for fault in found do
            if not (List.contains fault.Code allowed) then
                Problem.fail $"{fault.Message} If you mean it, say so with {owner}.allowing (--allow) {fault.Code}."

        found
