namespace Waldo

open System

/// A log-likelihood of all the parameters, up to a term in the data alone.
[<NoEquality; NoComparison>]
type internal Likelihood =
    {
        /// All that it needs of each row, as finite numbers.
        Read: float[][] -> float[][]
        /// For pairs of such a reading and a parameter vector. A run of the very same reading is quickest.
        At: float[][] -> float[][] -> float[]
    }

/// Likelihoods that are known, learned, or a product of both kinds.
module internal Likelihood =
    /// The likelihood of independent parts of a row.
    let product (parts: Likelihood list) : Likelihood =
        match parts with
        | [ only ] -> only
        | _ ->
            { Read = fun rows -> [| for part in parts -> part.Read rows |] |> Array.transpose |> Array.map Numeric.pack
              At =
                fun readings thetas ->
                    let split = Numeric.mapRuns Numeric.unpack readings

                    parts
                    |> List.mapi (fun i part -> part.At (split |> Array.map (Array.item i)) thetas)
                    |> List.reduce (Array.map2 (+)) }

    /// The same likelihood, of rows that a function makes from others.
    let after (prepare: float[][] -> float[][]) (likelihood: Likelihood) : Likelihood =
        { likelihood with Read = prepare >> likelihood.Read }

    /// The likelihood of the parameters alone, from one of parameters and conditions. Rows end with their conditions.
    let given (space: Space) (likelihood: Likelihood) : Likelihood =
        let count = space.Conditions.Length

        if count = 0 then
            likelihood
        else
            { Read = fun rows -> Array.map2 (Auxiliaries.conditions space >> Array.append) rows (likelihood.Read rows)
              At =
                fun readings thetas ->
                    Array.map2 (fun reading theta -> Array.append theta (Array.take count reading)) readings thetas
                    |> likelihood.At(Numeric.mapRuns (Array.skip count) readings) }

    /// A user's function of a data set and all the parameters. A reading marks each gap with the largest number.
    let known (logLikelihood: float[] -> float[] -> float) : Likelihood =
        let swap (before: float) (now: float) =
            Array.map (fun (value: float) -> if value.Equals before then now else value)

        { Read = Array.map (swap nan Double.MaxValue)
          At = Array.map2 (fun reading theta -> logLikelihood (swap Double.MaxValue nan reading) (Array.copy theta)) }

    /// The exact term of the measurements of nuisances, with which its rows start.
    let ofMeasurements (measured: (int * Auxiliary)[]) : Likelihood =
        let at (reading: float[]) (theta: float[]) =
            Array.fold2
                (fun sum value (place, own: Auxiliary) ->
                    sum - 0.5 * pown ((value - own.Encoding.Encode theta[place]) / own.Error) 2)
                0.0
                reading
                measured

        { Read =
            Array.map (
                Array.take measured.Length
                >> Transform.encodeAll (measured |> Array.map (fun (_, own) -> own.Encoding))
            )
          At = Array.map2 at }

    /// The likelihood of parameter values, from one of their encodings.
    let ofEncoded (axes: Axis[]) (likelihood: Likelihood) : Likelihood =
        let encode = Array.map (Transform.encodeAll (Axes.encodings axes))

        { likelihood with
            At = fun readings -> encode >> likelihood.At readings }
