"""Things that are slow to make, kept under a digest of all that went into them."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from .errors import ToolError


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
