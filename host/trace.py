"""What a trace of the core covers, and when."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..settings.errors import InputError

UNTRACED = -1


class Trace(NamedTuple):
    """Every net at every clock of `samples`, or of all: as FST if `path` ends in .fst, and else as VCD.

    `start_s` is the time of sample 0. A trace has no negative times, so samples before 0 s are left out.
    """

    path: Path
    sample_rate_hz: float
    start_s: float = 0.0
    samples: range | None = None

    @property
    def format(self) -> str:
        return "fst" if self.path.suffix.lower() == ".fst" else "vcd"

    def times_ns(self, samples: int) -> NDArray[np.int64]:
        """When each sample's first word reaches the core, or UNTRACED."""
        window = range(samples) if self.samples is None else self.samples
        index = np.arange(samples)
        times = np.rint(1e9 * (self.start_s + index / self.sample_rate_hz)).astype(np.int64)
        traced = (window.start <= index) & (index < window.stop) & (times >= 0)
        if not traced.any():
            raise InputError(f"{self.path}: there is no sample in the time to be traced")
        return np.where(traced, times, UNTRACED)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A file to write, which takes the place of `path` only if all goes well."""
        import tempfile  # a replay without a trace starts sooner without it

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.path.parent) as folder:
                draft = Path(folder, f"trace.{self.format}")
                yield draft
                if self.format == "fst" and not _is_whole_fst(draft):
                    raise OSError(errno.ENOSPC, "the trace was cut short; is the disk full?")
                draft.replace(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot write: {error.strerror}") from None


def _is_whole_fst(path: Path) -> bool:
    """Verilator's writer reports no errors. Each block has a byte for its kind, and then its length."""
    with path.open("rb") as file:
        size, end, blocks = os.fstat(file.fileno()).st_size, 0, 0
        while end < size:
            file.seek(end + 1)
            end, blocks = end + 1 + max(8, int.from_bytes(file.read(8), "big")), blocks + 1
    return end == size and blocks >= 4  # a header, values, their widths and their names
