"""A case on the model and on the gateware, with few builds however many bays a campaign draws."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...host.counts import Stimulus
from ...host.replay import replay_schemes
from ...host.result import Replay
from ...settings.config import MAX_CT_SETS, Config
from ...settings.registers import register_values
from ...settings.words import input_words


def compared(
    given: Stimulus, schemes: Sequence[str], engine: str, share_builds: bool
) -> Iterator[tuple[Replay, bool]]:
    """Each scheme's result on `engine`, and whether the engines gave the same flags at every sample."""
    for model in replay_schemes(given, schemes, "model"):
        rtl = _on_shared_build(given, model) if share_builds else None
        if rtl is None or not _agree(model, rtl):
            # Only the case's own build can show that the engines differ.
            rtl = next(replay_schemes(given, [model.scheme], "rtl"))
        yield (rtl if engine == "rtl" else model), _agree(model, rtl)


def shared_build(own: Config) -> Config:
    return replace(own, ct_sets=MAX_CT_SETS if own.further_sets else 0, neutrals=True, volts_per_hertz=True)


def _agree(model: Replay, rtl: Replay) -> bool:
    return np.array_equal(model.flag_words, rtl.flag_words) and np.array_equal(model.trip, rtl.trip)


def _on_shared_build(given: Stimulus, model: Replay) -> Replay:
    from ...host.rtl import run_rtl  # the model engine starts sooner without it

    settings, start = given.settings, given.lead_in
    config = shared_build(settings.config(model.scheme))
    inputs = input_words(config)
    counts = np.zeros((len(given.counts), len(inputs)), np.int16)
    counts[:, [inputs.index(word) for word in settings.inputs]] = given.counts
    run = run_rtl(counts, register_values(settings, model.scheme, only=True), config, given.blocked)
    return replace(model, engine="rtl", flag_words=run.flags[start:], trip=run.trip[start:])
