"""`combined`: the trip logic. Any one element trips; each has a file of its own."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ....settings.spec import PHASE_FLAGS
from ...sequencer.program import Program, any_of
from .bipolar import bipolar
from .excitation import over_excited
from .external import outside
from .gapless import gapless
from .quantities import Quantities, lasts, weigh
from .reference import reference
from .sinusoid import sinusoid
from .sudden import sudden
from .supervision import blown_fuse, open_ct
from .sustained import sustained
from .turn_fault import turn_fault


def equations(p: Program) -> None:
    q = Quantities(p)
    grid = outside(p, q)
    before = reference(p, q, grid)
    ct = open_ct(p, q, grid, before)
    excited = over_excited(p, q)
    is_unexplained = ct.permits & ~excited
    is_large = is_unexplained & q.operates

    onset = sudden(p, q, grid)
    filled = gapless(p, q, grid, is_large)
    # A high-pass takes the offset out of the deepest inrush, and leaves it nearly a sine wave.
    is_shallow = filled.depth <= level(D.heavy)
    slower = {
        "bipolar": bipolar(p, q, grid, is_large),
        "sinusoid": sinusoid(p, q, grid, before, is_unexplained & is_shallow),
        "gapless": filled.operates,
        "sustained": sustained(p, q, grid, ct.permits),
        "turn_fault": turn_fault(p, q, grid, ct, before),
    }
    at_once, later = onset.operates | onset.high_set, any_of(slower.values())
    most_of_change = weigh(p, (q.change, D.most_share))
    for name, change, size in zip(PHASE_FLAGS, q.changes, q.id_sizes, strict=True):
        p.flag(name, (at_once & (abs(change) > most_of_change)) | (later & (size > q.most_of_differential)))
    for name, operates in {"sudden": onset.operates, "high_set": onset.high_set, **slower}.items():
        p.flag(name, operates)

    p.flag("pickup", q.operates | onset.began | grid.external | slower["turn_fault"])
    p.flag("ct_alarm", ct.alarm)
    p.flag("vt_alarm", blown_fuse(p, q, grid))
    p.flag("external_fault", grid.external)
    p.flag("over_excitation", lasts(p, q.operates & excited, D.calm_cycles))
    p.flag("open_ct", ct.shows & ~ct.permits)
    p.flag("disturbed", grid.disturbed)
