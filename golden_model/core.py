"""The whole relay, from converter counts to the trip output."""

import importlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..settings.config import scheme_group, scheme_module
from ..settings.elements import built_spec
from . import elements
from .arithmetic import Booleans, Integers, Shown
from .front_end import FrontEnd
from .tracking import Tracked
from .trip import trip


@dataclass(frozen=True, eq=False)
class Outputs:
    """What the core reports for each input sample."""

    flags: Integers
    trip: Booleans
    _monitors: dict[str, Shown]
    _tracked: Tracked

    @cached_property
    def monitors(self) -> dict[str, Integers]:
        return {name: self._tracked.shown(values) for name, values in self.own_monitors.items()}

    @cached_property
    def own_monitors(self) -> dict[str, Integers]:
        """For each of the relay's own samples."""
        return {name: shown() if callable(shown) else shown for name, shown in self._monitors.items()}


def run_core(words: FrontEnd, blocked_samples: int = 0) -> Outputs:
    """Run the selected scheme from a restart, with the `block` input high for `blocked_samples`.

    A scheme's `run(words)` returns its flags and monitors by name. A flag that it omits stays low.
    """
    spec = built_spec(words.scheme, words.config)
    named = importlib.import_module(f".schemes.{scheme_module(spec.name)}", __package__).run(words)
    named |= elements.run(words)
    monitors = {monitor.name: named.pop(monitor.name) for monitor in spec.monitors}
    named["offset_alarm"] = words.offsets.alarm(len(words.counts))
    flags = np.zeros(len(words.counts), np.int64)
    for name, values in named.items():
        if np.count_nonzero(values):
            flags |= (values > 0).astype(np.int64) << spec.flag_bits[name]
    confirm = words.registers[f"{scheme_group(spec.name)}.confirm"]
    tracked = words.tracked
    tripped = trip(flags, tracked.blocked(blocked_samples), confirm, words.config.samples_per_cycle)
    return Outputs(tracked.verdicts(flags), tracked.shown(tripped), monitors, tracked)
