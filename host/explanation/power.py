"""The figures of `fcdp`, which compares powers and has no characteristic."""

from typing import TYPE_CHECKING

import numpy as np

from ...golden_model.core import run_core
from ...settings.config import WARM_UP_CYCLES
from ...settings.spec import SCHEME_MASK
from .figures import against, pu
from .meter import Meter

if TYPE_CHECKING:
    from ..result import Replay

_LONGEST_START_CYCLES = 500


def power_figures(result: "Replay", meter: Meter, sample: int, flag: str) -> str:
    """What set `flag`, worked out again from the start-up before `sample`. Empty if that is too far back."""
    idle = np.flatnonzero(~result.flag("pickup")[: sample + 1])
    run_in = sample - (int(idle[-1]) if len(idle) else 0) + (WARM_UP_CYCLES + 1) * meter.cycle
    if run_in > _LONGEST_START_CYCLES * meter.cycle:
        return ""
    settings = meter.given.settings
    outputs = run_core(meter.front_end(sample, sample + 1, run_in))
    if (outputs.flags[-1] ^ result.flag_words[sample]) & SCHEME_MASK:
        return ""
    now = {each.name: outputs.monitors[each.name][-1] / each.format.one for each in result.spec.monitors}
    if flag in ("power_loss", "voltage_dip"):
        absorbed = against(now["pd"], settings["fcdp"]["auxiliary_pu"])
        return f"differential power {absorbed}, with a voltage change of {pu(now['du'])}"
    return f"fault-component power {against(now['dp'], now['pfset']) if now['dp'] < 0 else pu(now['dp'])}"
