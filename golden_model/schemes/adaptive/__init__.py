"""`adaptive`: when an event's prediction applies, and the four ways in which it raises the characteristic."""

from collections.abc import Mapping

import numpy as np

from ....settings.formats import LEVEL, WORD
from ....settings.schemes.adaptive import CYCLES, MODES, PREDICTION_SAMPLES
from ....settings.spec import PHASE_FLAGS
from ....settings.words import numbered
from ...arithmetic import Booleans, delayed, hold, multiply
from ...front_end import FrontEnd
from ..sudden_change import cycle_changes, sudden_change
from .prediction import Prediction, predict, read


def _follow_events(words: FrontEnd) -> dict[str, np.ndarray]:
    """The monitors, and the flags `estimating` and `saturation_span`.

    An event starts with a sudden change after a quiet cycle, once the one before has run its course.
    """
    cycle, samples = words.config.samples_per_cycle, len(words.counts)
    changed = sudden_change(words, words.registers["adaptive.start"])
    cts = [(cycle_changes(words, ct), words[f"{ct}_mag"]) for ct in numbered("ct", words.config.ct_sets)]
    readies, predictions = [0], [Prediction(0, 0, 0)]
    estimating, span = np.zeros((2, samples), bool)
    free = 0
    for start in np.flatnonzero(changed & ~delayed(hold(changed, cycle), 1)).tolist():
        if start < free:
            continue
        ready = start + 3 * cycle // 2 + PREDICTION_SAMPLES - 1
        estimating[start:ready] = True
        if ready >= samples:
            break
        prediction = predict([read(*ct, start, cycle) for ct in cts], words.registers, cycle)
        begin, end = (
            max(ready, start + time * cycle // CYCLES.one) for time in (prediction.ts1, prediction.ts2)
        )
        span[begin:end] = True
        free = end + 1
        readies.append(ready)
        predictions.append(prediction)
    monitors = np.repeat(np.array(predictions).T, np.diff([*readies, samples]), axis=1) * ~estimating
    named = dict(zip(Prediction._fields, monitors, strict=True))
    return named | {"estimating": estimating, "saturation_span": span}


def _raised_over(words: FrontEnd, event: Mapping[str, np.ndarray]) -> Booleans:
    """Whether each phase's operating point lies under the adapted characteristic."""
    registers, current, through = words.registers, words["id_mag"], words["restraint"]
    expected = multiply(event["raised_slope"], event["i_ac"])
    match mode := MODES[registers["adaptive.mode"]]:
        case "slope":
            under = current < multiply(through, event["raised_slope"])
        case "shift":
            standing = np.maximum(
                multiply(through, registers["adaptive.slope1"]), registers["adaptive.pickup"]
            )
            under = current < standing + expected
        case "area":
            under = current < np.minimum(multiply(through, event["raised_slope"]), expected)
        case _:
            under = np.full(current.shape, mode == "block")
    return under & (through < registers["adaptive.through_limit"] * (WORD.one // LEVEL.one))


def run(words: FrontEnd) -> dict[str, np.ndarray]:
    event = _follow_events(words)
    operate, high_set = words["operate"] > 0, words["high_set"] > 0
    blocks = words.registers["adaptive.harmonic_block"] > 0
    restraints = {
        "adapted": event["saturation_span"] & _raised_over(words, event),
        "even_harmonics": blocks & (words["even_block"] > 0),
        "fifth_harmonic": blocks & (words["fifth_block"] > 0),
    }
    differential = operate & ~np.any(list(restraints.values()), axis=0)
    return (
        event
        | dict(zip(PHASE_FLAGS, differential | high_set, strict=True))
        | {name: (operate & held).any(axis=0) for name, held in restraints.items()}
        | {
            "pickup": operate.any(axis=0),
            "high_set": high_set.any(axis=0),
            "differential": differential.any(axis=0),
        }
    )
