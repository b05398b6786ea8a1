"""`combined`: the trip logic. Any one element trips; each has a file of its own."""

import numpy as np

from ....settings.schemes.combined.design import DESIGN, TO_PHASOR, Design, level
from ....settings.spec import PHASE_FLAGS
from ...core import Shown
from ...front_end import FrontEnd
from .bipolar import bipolar
from .excitation import over_excited
from .external import outside
from .gapless import gapless
from .quantities import Quantities, weigh
from .reference import reference
from .sinusoid import sinusoid
from .sudden import sudden
from .supervision import blown_fuse, open_ct
from .sustained import sustained
from .turn_fault import turn_fault


def run(words: FrontEnd, design: Design = DESIGN) -> dict[str, Shown]:
    """The gateware is built for the default `design`; studies try others."""
    q = Quantities(words, design)
    grid = outside(q)
    before = reference(q, grid)
    ct = open_ct(q, grid, before)
    excited = over_excited(q)
    is_unexplained = ct.permits & ~excited
    is_large = is_unexplained & q.operates

    onset = sudden(q, grid)
    filled = gapless(q, grid, is_large)
    # A high-pass takes the offset out of the deepest inrush, and leaves it nearly a sine wave.
    is_shallow = filled.depth <= level(design.heavy)
    slower = {
        "bipolar": bipolar(q, grid, is_large),
        "sinusoid": sinusoid(q, grid, before, is_unexplained & is_shallow),
        "gapless": filled.operates,
        "sustained": sustained(q, grid, ct.permits),
        "turn_fault": turn_fault(q, grid, ct, before),
    }
    at_once = (onset.operates | onset.high_set) & (np.abs(q.changes) > weigh((q.change, design.most_share)))
    named = q.id_sizes > weigh((q.differential, design.most_share * TO_PHASOR))
    phases = at_once | (np.any([*slower.values()], axis=0) & named)
    # Taken out of `q`, to which some of them refer: a cycle would keep a long record's arrays alive.
    shown, q.shown = q.shown, {}
    return {
        **dict(zip(PHASE_FLAGS, phases, strict=True)),
        "sudden": onset.operates,
        "high_set": onset.high_set,
        **slower,
        "pickup": q.operates | onset.began | grid.external | slower["turn_fault"],
        "ct_alarm": ct.alarm,
        "vt_alarm": blown_fuse(q, grid),
        "external_fault": grid.external,
        "over_excitation": q.lasts(q.operates & excited, design.calm_cycles),
        "open_ct": ct.shows & ~ct.permits,
        "disturbed": grid.disturbed,
        **shown,
    }
