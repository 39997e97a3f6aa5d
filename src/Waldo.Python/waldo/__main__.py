"""The `waldo` command."""

import os
import subprocess
import sys

from ._tool import TOOL


def main() -> None:
    """Hands the command line to the tool."""
    if os.name == "nt":
        sys.exit(subprocess.call([TOOL, *sys.argv[1:]]))
    os.execv(TOOL, ["waldo", *sys.argv[1:]])


if __name__ == "__main__":
    main()
