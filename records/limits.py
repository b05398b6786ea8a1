"""How large a record may be. A header that claims more is refused before any data is read."""

from pathlib import Path

from ..settings.errors import InputError

MAX_CHANNELS = 10_000
MAX_SAMPLES = 20_000_000
MAX_ANALOG_VALUES = 200_000_000
MAX_FILE_BYTES = 1_000_000_000
MAX_CONFIG_BYTES = 4_000_000
MAX_REPLAY_S = 600


def check_count(source: str, count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"{source}: {count:,} {what} is over the limit of {limit:,}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a regular file that is neither empty nor over `limit`."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path}: is {'a folder, ' if path.is_dir() else ''}not a file")
        check_count(str(path), size, "bytes", limit)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not content:
        raise InputError(f"{path}: the file is empty")
    return content
