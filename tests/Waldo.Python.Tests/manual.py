"""The examples of the manual's Python page."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def run_examples(with_peers):
    scope = {}
    for code in re.findall(r"^```python\n(.*?)^```", PAGE.read_text(), re.MULTILINE | re.DOTALL):
        if with_peers or not re.search(r"import (torch|pyhf)", code):
            exec(compile(code, str(PAGE), "exec"), scope)
    return scope
