"""Running one command of the tool, in a temporary folder."""

import inspect
import io
import os
import re
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ._arrays import Array

TOOL = Path(__file__).parent / "bin" / ("waldo.exe" if os.name == "nt" else "waldo")
UNDER_COVERAGE = 3

Options = Mapping[str, object]
Files = Sequence[tuple[str, bytes]]
"""Each input's option and content. The option "model" is the command's argument."""


class WaldoError(Exception):
    """Input that Waldo refuses, or work that it cannot finish. The message says what to change."""


class WaldoWarning(UserWarning):
    """Something to know before quoting a result. The message starts with its code in brackets."""


class Output(NamedTuple):
    """What a command printed and wrote, and its exit status."""

    text: str
    files: list[bytes]
    status: int


def warn(message: str) -> None:
    """Warns at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WaldoWarning, stacklevel=level)


def _arguments(options: Options) -> Iterator[str]:
    for name, value in options.items():
        option = "--" + name.rstrip("_").replace("_", "-")
        if isinstance(value, bool | np.bool_) or value is None:
            yield from [option] if value else []
        elif isinstance(value, Mapping):
            yield from (f"{option}={key}={item}" for key, item in value.items())
        else:
            yield from (f"{option}={item}" for item in (value if isinstance(value, list | tuple) else [value]))


def _follow(stream: IO[bytes], notes: list[str]) -> None:
    """Keeps the tool's lines, and shows its progress bar, whose every state ends in a carriage return."""
    with io.TextIOWrapper(stream, "utf-8", "replace", newline="") as lines:
        for line in lines:
            if line.endswith("\r"):
                print(line, end="", file=sys.stderr, flush=True)
            else:
                notes.append(line.strip())


def _converse(requests: IO[bytes], answers: IO[bytes], serve: Callable[[Array], Array] | None) -> str:
    """Answers each batch of seeds and parameters, and returns whatever else the tool prints."""
    text = b""
    for line in requests:
        if serve and (batch := re.fullmatch(rb"batch (\d+) (\d+)\n", line)):
            rows, columns = map(int, batch.groups())
            asked = np.frombuffer(requests.read(8 * rows * columns), "<f8").reshape(rows, columns)
            answer = np.column_stack([asked[:, 0], serve(asked)]).astype("<f8")
            with suppress(BrokenPipeError):
                answers.write(b"data %d %d\n" % answer.shape + answer.tobytes())
                answers.flush()
        else:
            text += line
    return text.decode().rstrip()


def run(
    verb: str,
    inputs: Files,
    options: Options,
    outputs: Sequence[str] = (),
    serve: Callable[[Array], Array] | None = None,
    warns: bool = True,
) -> Output:
    """Runs a command. Each output is named by its option and its format, as "out.json" is."""
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    notes: list[str] = []
    with tempfile.TemporaryDirectory(prefix="waldo-") as folder:
        command = [str(TOOL), verb]
        for number, (option, content) in enumerate(inputs):
            path = Path(folder, f"{option}-{number}" if option == "from" else option)
            path.write_bytes(content)
            command.append(str(path) if option == "model" else f"--{option}={path}")
        command += [f"--{Path(name).stem}={Path(folder, name)}" for name in outputs]
        command += _arguments({**options, "command": "-"} if serve else options)

        # The runtime's diagnostics would leave their sockets behind when the tool is killed.
        environment = {"WALDO_PROGRESS": str(int(is_watched)), "DOTNET_EnableDiagnostics": "0", **os.environ}
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as tool:
            assert tool.stdin and tool.stdout
            follower = threading.Thread(target=_follow, args=(tool.stderr, notes), daemon=True)
            try:
                follower.start()
                text = _converse(tool.stdout, tool.stdin, serve)
                status = tool.wait()
            finally:
                tool.kill()
                tool.wait()
                follower.join()
                with suppress(BrokenPipeError):
                    tool.stdin.close()

        notes = [note.replace(folder + os.sep, "") for note in notes]
        for note in notes:
            if warns and note.startswith("warning: "):
                warn(note.removeprefix("warning: "))
        if status not in (0, UNDER_COVERAGE):
            errors = [note.removeprefix("error: ") for note in notes if note.startswith("error: ")]
            raise WaldoError("\n".join(errors or [f"The tool ended with status {status}.", *notes[-5:]]))
        return Output(text, [Path(folder, name).read_bytes() for name in outputs], status)
