"""`third-difference`: each phase operates unless its own saturation detector blocks it."""

import numpy as np

from ..settings.spec import PHASE_FLAGS
from .front_end import FrontEnd


def run(words: FrontEnd) -> dict[str, np.ndarray]:
    operate, blocked = words["operate"] > 0, words["saturation_block"] > 0
    differential = operate & ~blocked
    return dict(zip(PHASE_FLAGS, differential, strict=True)) | {
        "pickup": operate.any(axis=0),
        "differential": differential.any(axis=0),
        "core_saturation": (operate & blocked).any(axis=0),
    }
