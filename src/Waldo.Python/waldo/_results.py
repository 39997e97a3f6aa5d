"""What a command found, and how a notebook shows it."""

import base64
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ._tool import Files, Options, Output, WaldoError, run


@dataclass(frozen=True)
class Query:
    """A command that needs no simulator, and so can be run again for another form of its answer."""

    verb: str
    inputs: Files
    options: Options

    def again(self, *outputs: str) -> Output:
        """Runs it without repeating its warnings."""
        return run(self.verb, self.inputs, self.options, outputs, warns=False)


class Result:
    """A table of answers. Its text, chart and report are made when they are first asked for."""

    table: pd.DataFrame
    """The columns of the tool's `--out`."""

    def __init__(self, query: Query, table: pd.DataFrame) -> None:
        self._query, self.table = query, table

    @cached_property
    def text(self) -> str:
        """The answers as the tool prints them."""
        return self._query.again().text

    @cached_property
    def chart(self) -> str:
        """The main chart, as SVG."""
        return self._query.again("chart.svg").files[0].decode()

    @cached_property
    def report(self) -> str:
        """A page of HTML with every chart, which needs no network."""
        return self._query.again("report.html").files[0].decode()

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self._heading_html() + self._chart_html()

    def _heading_html(self) -> str:
        return self.table.to_html(index=False, max_rows=20)

    def _chart_html(self) -> str:
        try:
            drawing = base64.b64encode(self.chart.encode()).decode()
        except WaldoError:
            # Some results have no chart, and their table is still worth showing.
            return ""
        return f'<img alt="The chart" src="data:image/svg+xml;base64,{drawing}">'
