"""Writing a bitstream to a board's flash."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..settings.errors import ToolError
from .catalogue import Board


def find_programmer() -> str:
    name = os.environ.get("OPENFPGALOADER", "openFPGALoader")
    program = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    if program is None:
        raise ToolError(f"--program needs {name}: install it (apt install openfpgaloader)")
    return program


def program(programmer: str, board: Board, bitstream: Path) -> None:
    """Flash, so that the relay comes back by itself after a loss of power."""
    command = [programmer, "--board", board.programmer_board, "--write-flash", str(bitstream.absolute())]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        cause = "; ".join((done.stderr or done.stdout).strip().splitlines()[-2:])
        raise ToolError(f"{bitstream} was built, but not programmed: {cause or 'openFPGALoader failed'}")
