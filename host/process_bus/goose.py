"""What the generated publisher sends while a capture is replayed."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...golden_model.arithmetic import Integers
from ...settings.process_bus import CAUSES, MAX_STREAMS
from ...settings.process_bus.goose import ELEMENTS, state
from ...settings.process_bus.image import bus_values
from ...settings.protocol import STATE_ALARMS
from ...settings.spec import BAY_BITS, BAY_ELEMENTS, COMMON_BITS, FIRST_ELEMENT_BIT, PHASE_FLAGS
from ..result import Replay
from .capture import TICK_NS, SubscribedCapture
from .rtl import publish_rtl

_BIT = {name: 1 << bit for bit, name in enumerate(state(bay=True))}
_CAUSE_BITS = {name: COMMON_BITS[name] for name in PHASE_FLAGS} | {
    f"element{number + 1}": FIRST_ELEMENT_BIT + number for number in range(ELEMENTS)
}
_BAY_CAUSE_BITS = {flag.name: BAY_BITS[flag.name] for flag in BAY_ELEMENTS}


def _relay_states(capture: SubscribedCapture, sections: Sequence[Replay]) -> Integers:
    """After each of the core's samples, as the supervisor would set it. A trip stays to the end."""
    states = np.zeros(len(capture.time_s), np.int64)
    cycle, latched = capture.settings.samples_per_cycle, False
    for (run, opens), section in zip(capture.runs, sections, strict=False):
        states[run][cycle * opens :] |= _BIT["healthy"]
        for name in STATE_ALARMS:
            if name in section.spec.flag_bits:
                states[run] |= section.flag(name) * (_BIT.get(name, 0) | _BIT["alarm"])
        if section.tripped and not latched:
            at, latched = int(section.trip.argmax()), True
            bits = _CAUSE_BITS | {
                name: bit for name, bit in _BAY_CAUSE_BITS.items() if name in section.spec.flag_bits
            }
            cause = sum(_BIT[name] for name, bit in bits.items() if section.flag_words[at] >> bit & 1)
            states[run.start + at :] |= _BIT["trip"] | cause
    return states


def _changes(capture: SubscribedCapture, sections: Sequence[Replay]) -> Iterator[tuple[int, int]]:
    """The time and the whole state at each change."""
    arrival_ns, states = capture.arrival_ns, _relay_states(capture, sections)
    changed = np.flatnonzero(np.diff(states, prepend=0))
    events = [
        (int(arrival_ns[capture.output.deciding_frames[at]]), "relay", int(states[at])) for at in changed
    ]
    for tick, frame, causes in capture.output.alarms.tolist():
        is_silence = frame < 0 and causes
        time_ns = int(arrival_ns[0] + tick * TICK_NS if frame < 0 else arrival_ns[frame])
        events.append((time_ns, "timer" if is_silence else "frame", causes))
    relay = alarms = 0
    for time_ns, kind, value in sorted(events, key=lambda event: event[0]):
        if kind == "relay":
            relay = value
        else:
            # Time alone raises an alarm only when every stream has stopped, and no sample comes to say so.
            relay &= ~(_BIT["healthy"] * (kind == "timer" and value & ~alarms != 0))
            alarms = value
        in_alarm = [n + 1 for n in range(MAX_STREAMS) if alarms >> n * len(CAUSES) & (1 << len(CAUSES)) - 1]
        yield time_ns, relay | sum(_BIT[f"stream{n}"] for n in in_alarm) | _BIT["alarm"] * bool(alarms)


def goose_frames(capture: SubscribedCapture, result: Replay) -> list[tuple[int, bytes]]:
    """Each frame and its time. A change is stamped with the arrival of the frame that decided it."""
    first_ns, last_ns = int(capture.arrival_ns[0]), int(capture.arrival_ns[-1])
    changes = {first_ns: 0} | dict(_changes(capture, result.sections or [result]))
    changes.setdefault(last_ns, list(changes.values())[-1])
    times_ns = np.array(list(changes), np.int64)
    ticks, states = (times_ns - first_ns) // TICK_NS, np.array(list(changes.values()), np.int64)
    return [
        (first_ns + sent.tick * TICK_NS if sent.state < 0 else int(times_ns[sent.state]), sent.frame)
        for sent in publish_rtl(ticks, states, bus_values(capture.settings))
    ]
