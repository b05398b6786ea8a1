"""A winding's current, from all its CT sets."""

import numpy as np

from ...settings.bay_registers import movable_sets, share_register
from ...settings.formats import RATIO
from ..arithmetic import Integers, dot
from ..front_end import FrontEnd


def winding_current(words: FrontEnd, winding: int, part: str = "") -> Integers:
    """`ct<winding><part>` and the further sets on it. `part` is empty for samples, or `_re` or `_im`.

    It may be in 32 bits, and must not be changed: see `FrontEnd.narrow`.
    """
    own = words.narrow(f"ct{winding}{part}")
    further = [
        (words[f"ct{number}{part}"], share)
        for number in movable_sets(words.config)
        if (share := words.registers.get(share_register(number, winding), 0))
    ]
    return dot([(own.astype(np.int64), RATIO.one), *further]) if further else own
