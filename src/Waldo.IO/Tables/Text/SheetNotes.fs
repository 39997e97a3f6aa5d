namespace Waldo.IO

open System
open System.Collections.Generic
open System.IO.Compression
open System.Text.RegularExpressions
open System.Xml
open System.Xml.Linq

/// What a sheet says about its cells that ExcelDataReader does not pass on. Rows count from 1, and columns from 0.
type internal SheetNotes =
    {
        /// The totals rows of the sheet's tables.
        TableTotals: Set<int>
        /// The rows in which a formula sums or averages the cells above it, each with its number of formulas.
        Sums: Map<int, int>
        /// For each column with a formula that has no result, the last such cell's row and address.
        Uncalculated: Map<int, int * string>
    }

/// Reads the parts of a workbook that ECMA-376 describes.
module internal SheetNotes =
    let private entry (zip: ZipArchive) (part: string) : ZipArchiveEntry option =
        zip.Entries |> Seq.tryFind _.FullName.Equals(part, StringComparison.OrdinalIgnoreCase)

    let isWorkbook (zip: ZipArchive) : bool = (entry zip "xl/workbook.xml").IsSome

    /// The attributes of each element of a kind in a small part. Their namespaces differ among writers.
    let private elements (zip: ZipArchive) (part: string) (kind: string) : Map<string, string> list =
        [ for found in Option.toList (entry zip part) do
              for element in (using (found.Open()) XDocument.Load).Descendants() do
                  if element.Name.LocalName = kind then
                      Map [ for attribute in element.Attributes() -> attribute.Name.LocalName, attribute.Value ] ]

    /// The identifier, kind and name of each part that a part refers to.
    let private related (zip: ZipArchive) (part: string) : (string * string * string) list =
        let address = Uri $"zip://workbook/{part}"

        [ for link in elements zip (part.Insert(part.LastIndexOf '/' + 1, "_rels/") + ".rels") "Relationship" do
              if not (link.ContainsKey "TargetMode") then
                  link["Id"], Names.leaf link["Type"], Uri(address, link["Target"]).LocalPath.TrimStart '/' ]

    let private columnOf (address: string) : int =
        (address
         |> Seq.takeWhile Char.IsAsciiLetter
         |> Seq.fold (fun sum letter -> 26 * sum + int letter - 64) 0)
        - 1

    let private rowOf (address: string) : int =
        int (Regex.Match(address, @"\d+$").Value)

    /// The row, column, formula and stored result of each cell that has a formula. An address may be left out.
    let private formulas (sheet: ZipArchiveEntry) : (int * int * string * string option) seq =
        seq {
            use bytes = sheet.Open()
            use xml = XmlReader.Create bytes
            let mutable row, column, isText = 0, -1, false

            while xml.Read() do
                if xml.NodeType = XmlNodeType.Element then
                    match xml.LocalName, xml.GetAttribute "r" with
                    | "row", number ->
                        row <- Option.ofObj number |> Option.fold (fun _ -> int) (row + 1)
                        column <- -1
                    | "c", address ->
                        column <- Option.ofObj address |> Option.fold (fun _ -> columnOf) (column + 1)
                        isText <- xml.GetAttribute "t" = "str"
                    | "f", _ when xml.Depth = 4 ->
                        // The formula of an array is stored once, for all its columns.
                        let last =
                            match xml.GetAttribute "t" with
                            | "array" -> columnOf (Array.last ((string (xml.GetAttribute "ref")).Split ':'))
                            | _ -> column

                        let formula = xml.ReadElementContentAsString()
                        xml.MoveToContent() |> ignore
                        let result = if xml.LocalName = "v" then xml.ReadElementContentAsString() else ""

                        for covered in column..last do
                            yield row, covered, formula, (if result = "" && not isText then None else Some result)
                    | _ -> ()
        }

    let private sum: Regex =
        Regex @"^(?:SUM|AVERAGE|SUBTOTAL)\((?:\d+,)?\$?([A-Z]+)\$?(\d+):\$?\1\$?(\d+)\)$"

    let private letters (column: int) : string =
        let rec spell (number: int) =
            if number < 0 then
                ""
            else
                spell (number / 26 - 1) + string (char (65 + number % 26))

        spell column

    let read (zip: ZipArchive) (name: string) : SheetNotes =
        let sheet = elements zip "xl/workbook.xml" "sheet" |> List.find (fun sheet -> sheet["name"] = name)
        let _, _, part = related zip "xl/workbook.xml" |> List.find (fun (id, _, _) -> id = sheet["id"])

        // A writer that cannot calculate stores 0 for each result, and asks the spreadsheet to calculate them all.
        let awaitsCalculation =
            elements zip "xl/workbook.xml" "calcPr"
            |> List.exists (fun settings -> List.contains (settings.TryFind "fullCalcOnLoad") [ Some "1"; Some "true" ])

        let totals =
            set
                [ for _, kind, table in related zip part do
                      if kind = "table" then
                          for settings in elements zip table "table" do
                              if settings.TryFind "totalsRowCount" = Some "1" then
                                  rowOf settings["ref"] ]

        let sums, starts, counts, lacking = HashSet(), HashSet(), Dictionary<int, int>(), Dictionary()

        for row, column, formula, result in formulas (entry zip part).Value do
            let found = sum.Match formula
            counts[row] <- counts.GetValueOrDefault(row, 0) + 1

            if found.Success && columnOf found.Groups[1].Value = column && int found.Groups[3].Value < row then
                sums.Add row |> ignore
                starts.Add found.Groups[2].Value |> ignore

            if result.IsNone || (awaitsCalculation && result = Some "0") then
                lacking.TryAdd(column, ResizeArray()) |> ignore
                lacking[column].Add row

        // Sums that start at different rows are a moving average, or subtotals that their labels give away.
        let sums =
            if starts.Count = 1 then
                Map [ for row in sums -> row, counts[row] ]
            else
                Map.empty

        { TableTotals = totals
          Sums = sums
          Uncalculated =
            Map
                [ for KeyValue(column, rows) in lacking do
                      match rows |> Seq.tryFindBack (fun row -> not (totals.Contains row || sums.ContainsKey row)) with
                      | Some row -> column, (row, $"{letters column}{row}")
                      | None -> () ] }
