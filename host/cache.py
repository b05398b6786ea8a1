"""Things that are slow to make, kept under a digest of all that went into them."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import platformdirs

from ..settings.errors import ToolError


def cache_root() -> Path:
    return Path(os.environ.get("RELAY87_CACHE") or platformdirs.user_cache_dir("relay87")).absolute()


def cached_folder(kind: str, ingredients: Iterable[str], make: Callable[[Path], object]) -> Path:
    """The folder that `make` fills, made once even when several processes ask together."""
    digest = hashlib.sha256("\0".join(ingredients).encode()).hexdigest()[:24]
    folder = cache_root() / f"{kind}-{digest}"
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = folder.with_suffix(".lock").open("w")
    except OSError as error:
        raise ToolError(
            f"{folder.parent}: {error.strerror}; set RELAY87_CACHE to a folder you can write"
        ) from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            draft = folder.with_suffix(".part")
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            make(draft)
            draft.rename(folder)
    return folder


@cache
def _gateware_sources() -> list[str]:
    folders = [Path(import_module(f"..{name}", __package__).__path__[0]) for name in ("hdl", "settings")]
    return [
        version("amaranth"),
        *(path.read_text() for folder in folders for path in sorted(folder.rglob("*.py"))),
    ]


def cached_verilog(parameters: str, generate: Callable[[], str]) -> str:
    """What `generate` returns, which must depend only on `parameters` and the gateware's source."""
    folder = cached_folder(
        "verilog",
        [parameters, *_gateware_sources()],
        lambda draft: (draft / "design.v").write_text(generate()),
    )
    return (folder / "design.v").read_text()
