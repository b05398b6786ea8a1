"""Settings and converter counts for the benches."""

import numpy as np

from relay87.host.counts import to_counts
from relay87.settings.loader import parse_settings

LOWEST, HIGHEST = -32768, 32767


def example_settings(vector_group="YNd11", samples_per_cycle=64, frequency_hz=50, **tables):
    """A fully described transformer, on which every scheme can run."""
    windings = 3 if sum(letter in "YDZydza" for letter in vector_group) == 3 else 2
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


def three_phase(samples, samples_per_cycle, size=1.0, degrees=0.0, harmonic=1):
    """A balanced set, as [sample, phase]."""
    angle = 2 * np.pi * np.arange(samples)[:, None] / samples_per_cycle - 2 * np.pi * np.arange(3) / 3
    return size * np.cos(harmonic * angle + np.radians(degrees))


def load_waveforms(settings, samples, load=0.8):
    """Per-unit currents and voltages of a sound transformer that feeds a load on winding 2."""
    cycle, windings = settings.samples_per_cycle, settings.nameplate.windings
    currents = [
        three_phase(samples, cycle, size, -30 * w.clock)
        for w, size in zip(windings, (load, -load, 0), strict=False)
    ]
    return np.hstack(currents + [three_phase(samples, cycle, 1.0, 20 - 30 * w.clock) for w in windings])


def fault_counts(settings, samples, inception, size=6.0):
    """Load, and from sample `inception` a fault between phases A and B, fed from winding 1."""
    waves = load_waveforms(settings, samples)
    fault = three_phase(samples, settings.samples_per_cycle, size, -30)[inception:, :1]
    waves[inception:, :2] += fault * [1, -1]
    waves[inception:, 3 * len(settings.nameplate.windings) :] *= 0.7
    return to_counts(waves, settings)


def hostile_words(rng, rows, columns, bits=16):
    """Stretches of random, small, most-negative, full-scale and alternating words."""
    low, high = -(1 << bits - 1), (1 << bits - 1) - 1
    shape = (-(-rows // 6), columns)
    stretches = [
        rng.integers(low, high + 1, shape),
        rng.integers(low, high + 1, shape) >> rng.integers(0, bits, shape),
        np.full(shape, low),
        np.full(shape, high),
        rng.choice([low, high], shape),
        rng.integers(-2, 3, shape),
    ]
    return np.concatenate(stretches)[:rows]
