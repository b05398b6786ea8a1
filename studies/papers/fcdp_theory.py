"""dP in closed form, from the network's phasors and resistances alone."""

import math
from collections.abc import Sequence

import numpy as np

from ...plant.events import Event, is_internal
from ...plant.primary import steady_state
from ...plant.system import System


def closed_form_dp(system: System, events: Sequence[Event]) -> float:
    """Equation 5 for an internal fault, 8 for an external one, between a source and a load."""
    source, load = system.side(1).source, system.side(2).load
    assert source and load
    before, after = steady_state(system)[0], steady_state(system, events, math.inf)[0]
    squares = (np.abs(after - before) ** 2).mean(axis=1)
    if any(map(is_internal, events)):
        outside = (
            source.impedance_pu * math.cos(math.radians(source.angle_deg)),
            load.power_factor / load.power_pu,
        )
        return -float(squares @ outside)
    return system.copper_loss_pu * float(squares[0])
