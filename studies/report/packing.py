"""Arrays in the compact forms that `data.js` unpacks."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray

_LEVELS = 32767
_FINEST_STEP = 2.0**-13  # of a voltage sample; finer than any plot can show


def pack_values(values: NDArray[np.float64]) -> dict[str, object]:
    """16-bit multiples of `step`: differenced, low bytes before high, deflated, in base64.

    The step is a power of two, so the relay's own words are kept exactly wherever they fit.
    """
    step = float(2 ** np.ceil(np.log2(max(np.abs(values).max() / _LEVELS, _FINEST_STEP))))
    changes = np.diff(np.rint(values / step).astype("<i2"), prepend=np.int16(0))
    planes = changes.view(np.uint8).reshape(-1, 2).T.tobytes()
    return {"step": step, "packed": base64.b64encode(zlib.compress(planes, 4)).decode()}


def pack_flag(flag: NDArray[np.bool_]) -> list[int]:
    """The samples at which a flag rises and falls, in turn."""
    return [int(edge) for edge in np.flatnonzero(np.diff(flag, prepend=False, append=False))]
