"""Running a record through the relay, on either engine."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ..golden_model.arithmetic import Booleans, Integers
from ..golden_model.core import run_core
from ..golden_model.front_end import FrontEnd
from ..records.diagnosis.guesses import guess_warning
from ..records.diagnosis.wiring import wiring_warnings
from ..records.record import Record
from ..records.resampling.resample import WHOLE, Window, relay_sections
from ..settings.config import DEFAULT_SCHEME
from ..settings.elements import built_spec, element_notes
from ..settings.errors import InputError
from ..settings.files import check_outputs
from ..settings.model import Settings
from ..settings.registers import register_values
from ..settings.schemes import scheme_spec
from ..settings.spec import SchemeSpec
from ..settings.wiring import wiring_notes
from ..settings.words import THIRD_DIFFERENCE, TRACKING, Word, quantity_format, word_slots
from .counts import Stimulus, section_stimulus
from .result import Replay, Signals
from .trace import Trace

ENGINES = ("rtl", "model")


def replay(
    record: Record,
    settings: Settings,
    scheme: str | os.PathLike[str] = DEFAULT_SCHEME,
    engine: str = "rtl",
    *,
    trace: bool = False,
    vcd: str | os.PathLike[str] | None = None,
    window_s: Window = WHOLE,
    goose: str | os.PathLike[str] | None = None,
) -> Replay:
    """Run each section of `record` that is fast enough through `scheme`. `trace` keeps the signals.

    `vcd` writes every net at every clock. `window_s` cuts that trace, if there is one, and else the record.
    A capture of sampled values goes through the subscriber, and `goose` writes what is published meanwhile.
    """
    if vcd is not None:
        check_outputs([(vcd, ".fst" if Path(vcd).suffix.lower() == ".fst" else ".vcd")], record.files)
    span_s = WHOLE if vcd else window_s
    run = partial(
        _replay_sections, schemes=[os.fspath(scheme)], engine=engine, trace=trace, vcd=vcd, window_s=window_s
    )
    if goose is not None or type(record) is not Record:
        # Only a capture needs these modules and their start-up time.
        from .process_bus.replay import replay_capture

        if result := replay_capture(record, settings, engine, span_s, goose, run):
            return result
    waveforms, coverage = relay_sections(record, settings, span_s)
    stimuli = [section_stimulus(record, settings, each) for each in waveforms]
    del waveforms  # a long record's stimulus keeps a smaller copy
    return run(stimuli, coverage)


def _replay_sections(
    stimuli: Sequence[Stimulus],
    coverage: str,
    schemes: list[str],
    engine: str,
    trace: bool,
    vcd: str | os.PathLike[str] | None,
    window_s: Window,
) -> Replay:
    if len(stimuli) == 1:
        (result,) = replay_schemes(stimuli[0], schemes, engine, trace=trace, vcd=vcd, window_s=window_s)
        return replace(result, coverage=coverage)
    sections = tuple(next(replay_schemes(given, schemes, engine, trace=trace)) for given in stimuli)
    if vcd:
        shown = [
            each for each in sections if each.time_s[0] <= window_s[1] and each.time_s[-1] >= window_s[0]
        ]
        given = stimuli[sections.index(_deciding(shown or sections))]
        next(replay_schemes(given, schemes, engine, vcd=vcd, window_s=window_s))
    warnings = tuple(dict.fromkeys(warning for each in sections for warning in each.warnings))
    return replace(_deciding(sections), warnings=warnings, coverage=coverage, sections=sections)


def _deciding(sections: Sequence[Replay]) -> Replay:
    """The first that trips, or else the longest."""
    longest = max(sections, key=lambda section: len(section.time_s))
    return next((section for section in sections if section.tripped), longest)


def require_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; choose from {', '.join(ENGINES)}")


@lru_cache(maxsize=16)
def _notes(settings: Settings, spec: SchemeSpec) -> tuple[str, ...]:
    return *wiring_notes(settings.nameplate), *spec.notes(settings), *element_notes(settings)


def settings_remarks(settings: Settings, scheme: str) -> list[tuple[str, str]]:
    """Each "note" and "warning" on a settings file. Raises InputError if the scheme cannot run on it."""
    register_values(settings, scheme, only=True)
    notes, guessed = _notes(settings, scheme_spec(scheme)), guess_warning(settings.source)
    return [("note", note) for note in notes] + ([("warning", guessed)] if guessed else [])


def all_warnings(record: Record, settings: Settings, result: Replay) -> list[str]:
    """The reader's, the resampler's, and signs that the record and its settings disagree."""
    # Only the first section is likely to begin before the event.
    first = (result.sections or (result,))[0].stimulus
    is_blind = bool(result.input_alarms) and "streams_blocked" in result.reasons
    wiring = wiring_warnings(record, settings, first.waveforms) if first and not is_blind else []
    found = (*record.warnings, *result.warnings, *wiring)
    return [each if each.startswith(record.source) else f"{record.source}: {each}" for each in found]


def replay_schemes(
    given: Stimulus,
    schemes: Iterable[str],
    engine: str,
    *,
    trace: bool = False,
    vcd: str | os.PathLike[str] | None = None,
    window_s: Window = WHOLE,
) -> Iterator[Replay]:
    """Several schemes on one record. The model computes only once what they have in common."""
    require_engine(engine)
    if vcd is not None and engine != "rtl":
        raise InputError("a VCD trace needs the rtl engine")
    words = None
    for scheme in schemes:
        if engine == "rtl":
            nets = None if vcd is None else _net_trace(given, Path(vcd), window_s)
            yield _on_rtl(given, scheme, register_values(given.settings, scheme, only=True), trace, nets)
            continue
        own = given.front_end(scheme)
        words = words.with_scheme(own.registers, own.config) if words else own
        yield _on_model(given, words, trace)


def _on_model(given: Stimulus, words: FrontEnd, trace: bool) -> Replay:
    outputs = run_core(words, given.blocked)

    def integers(name: str) -> Integers:
        if name in outputs.monitors:
            return outputs.monitors[name]
        return words.tracked.shown(words[name][0] if name in TRACKING else words[name])

    return _result(given, words.scheme, "model", outputs.flags, outputs.trip, integers if trace else None)


def _net_trace(given: Stimulus, path: Path, window_s: Window) -> Trace:
    rate_hz = given.settings.sample_rate_hz
    start_s = given.waveforms.start_s - given.lead_in / rate_hz
    first, end = np.searchsorted(start_s + np.arange(len(given.counts)) / rate_hz + 1e-9, window_s)
    return Trace(path, rate_hz, start_s, range(max(first, given.lead_in), end))


def _on_rtl(
    given: Stimulus, scheme: str, registers: Mapping[str, int], trace: bool, nets: Trace | None
) -> Replay:
    from .rtl import run_rtl  # the model engine starts sooner without it

    config = given.settings.config(scheme)
    run = run_rtl(given.counts, registers, config, given.blocked, keep_words=trace, trace=nets)
    slots = word_slots(config)
    shown = built_spec(scheme, config).monitors
    monitors = {monitor.name: slot for slot, monitor in enumerate(shown, len(slots))}
    monitors |= {word.quantity: slot for word, slot in slots.items() if word.quantity in TRACKING}

    def integers(name: str) -> Integers:
        columns = monitors[name] if name in monitors else [slots[Word(name, phase)] for phase in range(3)]
        return run.words[:, columns].T.astype(np.int64)

    return _result(given, scheme, "rtl", run.flags, run.trip, integers if trace else None)


def _result(
    given: Stimulus,
    scheme: str,
    engine: str,
    flags: Integers,
    trip: Booleans,
    integers: Callable[[str], Integers] | None,
) -> Replay:
    settings, start = given.settings, given.lead_in
    spec = built_spec(scheme, settings.config(scheme))
    signals: Mapping[str, np.ndarray] = {}
    if integers:
        steps = {
            word.quantity: 1 / quantity_format(word.quantity).one
            for word in word_slots(settings.config(scheme))
            if spec.uses_third_difference or word.quantity not in THIRD_DIFFERENCE
        }
        steps["restraint"] *= spec.characteristic(settings).restraint_scale
        steps |= {monitor.name: 1 / monitor.format.one for monitor in spec.monitors}
        signals = Signals(list(steps), lambda name: np.multiply(integers(name)[..., start:], steps[name]))
    time_s = given.waveforms.start_s + np.arange(len(flags) - start) / settings.sample_rate_hz
    notes, warnings = _notes(settings, spec), tuple(given.waveforms.warnings)
    return Replay(spec, engine, time_s, flags[start:], trip[start:], signals, notes, warnings, given)
