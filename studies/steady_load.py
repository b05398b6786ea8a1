"""An ideal transformer under steady load, for studies that need a quiet background."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings.loader import parse_settings
from ..settings.model import Settings
from ..settings.notation import parse_vector_group


def example_settings(
    vector_group: str = "YNd11", samples_per_cycle: int = 64, frequency_hz: int = 50, **tables: Any
) -> Settings:
    """A fully described transformer, on which every scheme can run."""
    windings = len(parse_vector_group(vector_group).windings)
    return parse_settings(
        {
            "frequency_hz": frequency_hz,
            "transformer": {
                "mva": 120,
                "vector_group": vector_group,
                "leakage_pu": 0.1,
                "copper_loss_pu": 0.003,
            },
            "source": {"impedance_ohm": 20, "angle_deg": 85},
            "winding": [
                {
                    "kv": kv,
                    "ct": ct,
                    "ct_knee_v": 300,
                    "ct_loop_ohm": 8,
                    "vt": f"{kv * 1000}:100",
                    "currents": [f"I{phase}{number}" for phase in "ABC"],
                    "voltages": [f"V{phase}{number}" for phase in "ABC"],
                }
                for number, (kv, ct) in enumerate(
                    [(220, "400:1"), (110, "800:1"), (33, "2500:1")][:windings], 1
                )
            ],
            "relay": {"samples_per_cycle": samples_per_cycle},
            **tables,
        }
    )


def three_phase(
    samples: int, samples_per_cycle: int, size: float = 1.0, degrees: float = 0.0, harmonic: int = 1
) -> NDArray[np.float64]:
    """A balanced set, as [sample, phase]."""
    angle = 2 * np.pi * np.arange(samples)[:, None] / samples_per_cycle - 2 * np.pi * np.arange(3) / 3
    return size * np.cos(harmonic * angle + np.radians(degrees))


def load_waveforms(settings: Settings, samples: int, load: float = 0.8) -> NDArray[np.float64]:
    """Each input, in per unit, of a sound transformer that feeds a load on winding 2.

    The load flows in those two windings' own CT sets, and is zero if either side is open.
    """
    cycle, plate = settings.samples_per_cycle, settings.nameplate

    def balanced(size: float, degrees: float, lag_deg: float) -> NDArray[np.float64]:
        if plate.phase_rotation == "ACB":
            return three_phase(samples, cycle, size, degrees + lag_deg)[:, [0, 2, 1]]
        return three_phase(samples, cycle, size, degrees - lag_deg)

    load *= all(side.currents for side in plate.windings[:2])
    waves = {f"v{n}": balanced(1.0, 20, side.lag_deg) for n, side in enumerate(plate.windings, 1)}
    for number, side, size in zip((1, 2), plate.windings, (load, -load), strict=False):
        lines = balanced(size, 0, side.lag_deg)
        step = {"delta-ab": -1, "delta-ac": 1}.get(side.ct_connection)
        waves[f"ct{number}"] = lines - np.roll(lines, step, axis=1) if step else lines
    nothing = np.zeros((samples, 3))
    return np.column_stack([waves.get(quantity, nothing)[:, phase] for quantity, phase in settings.inputs])
