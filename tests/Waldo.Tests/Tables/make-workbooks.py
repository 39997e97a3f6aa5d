"""Writes the workbooks in Fixtures/, with XlsxWriter, pandas and openpyxl. Run it there."""
import csv
import datetime

import pandas as pd
import xlsxwriter

with xlsxwriter.Workbook("clean.xlsx") as book, open("clean.csv") as source:
    book.add_worksheet("notes").write_column(0, 0, ["Simulated on Monday", "Twelve rows"])
    sheet = book.add_worksheet("rows")
    header, *rows = csv.reader(source)
    sheet.write("A1", "Toy simulations")
    sheet.write_row("B3", header)
    for number, row in enumerate(rows):
        sheet.write_row(3 + number, 1, [float(cell) if cell else None for cell in row])
    sheet.write_blank("Z40", None, book.add_format({"bold": True}))

with xlsxwriter.Workbook("sheets.xlsx") as book:
    sheet = book.add_worksheet("kinds")
    sheet.write_row("A1", ["a", "share", "flag", "formula", "beta[1,2]", "day", "note"])
    sheet.write_column("A2", [1.234, 1e-20, 1234567.125], book.add_format({"num_format": '#,##0.0 "m"'}))
    sheet.write_column("B2", [0.125, 0.5, None], book.add_format({"num_format": "0%"}))
    sheet.write_column("C2", [True, False, True])
    for cell, formula, value in [("D2", "=2*A2", 2.468), ("D3", "=1/0", "#DIV/0!"), ("D4", "=1+2", 3)]:
        sheet.write_formula(cell, formula, None, value)
    sheet.write_column("E2", [7, "8", "NA"])
    days = [datetime.date(2024, 1, day) for day in (1, 5, 9)]
    sheet.write_column("F2", days, book.add_format({"num_format": "yyyy-mm-dd"}))
    sheet.write_column("G2", ['"quoted', "two\nlines", "a\ttab"])

    sheet = book.add_worksheet("typo")
    for number, row in enumerate([["a", "x"], [1, 2], [], [3, "oops"], [5, 6]]):
        sheet.write_row(number, 0, row)
    book.add_worksheet("gap").write_column("A1", ["x", 1, None, 3])
    book.add_worksheet("empty")

# The sheets of traps.xlsx hold a = 1, 2, 4 and x = 10, 30, 20, unless they say otherwise.
A, X = [1, 2, 4], [10, 30, 20]

with pd.ExcelWriter("traps.xlsx", engine="xlsxwriter") as writer:
    frame = pd.DataFrame(dict(a=A, x=X))
    frame.assign(y=[f"=A{row}-B{row}" for row in (2, 3, 4)]).to_excel(writer, sheet_name="formulas", index=False)

    frame.assign(y=None, z=None).to_excel(writer, sheet_name="array", index=False)
    writer.sheets["array"].write_array_formula("C2:D4", "{=2*A2:B4}")

    # a = 1, 1, 4, of which the first two share a cell.
    frame.assign(a=[1, 1, 4], b=[7, 8, 7]).set_index(["a", "b"]).to_excel(writer, sheet_name="merged")
    levels = frame.assign(y=[5, 7, 6]).set_axis(pd.MultiIndex.from_product([["run"], ["a", "x", "y"]]), axis=1)
    levels.rename_axis("toy").to_excel(writer, sheet_name="levels")

    columns = [dict(header="a", total_function="average", total_value=7 / 3), dict(header="x", total_function="sum")]
    writer.book.add_worksheet("table").add_table("A1:B5", dict(data=list(zip(A, X)), columns=columns, total_row=True))

    frame.to_excel(writer, sheet_name="autosum", index=False)
    writer.sheets["autosum"].write_formula("A5", "=SUM(A2:A4)", None, 7)
    writer.sheets["autosum"].write_formula("B5", "=SUM(B2:B4)", None, 60)

    frame.assign(y=[1, 2, None]).to_excel(writer, sheet_name="beside", index=False)
    writer.sheets["beside"].write_formula("C4", "=SUM(C2:C3)", None, 3)

with pd.ExcelWriter("openpyxl.xlsx", engine="openpyxl") as writer:
    frame.assign(y=[5, "=A3-B3", 6]).to_excel(writer, index=False)
