"""Signs that a record and its settings disagree, each with the likely fix."""

import math

import numpy as np

from ...settings.model import Settings
from ..record import Record
from ..resampling.cycle_fit import Array
from ..resampling.opening_cycle import opening_cycle
from ..resampling.resample import Waveforms
from ..resampling.units import Input, relay_inputs
from .advice import advice, channel_list, lag_advice, mistake
from .balance import LEAST_LOAD_PU, SERVICE_VOLTAGE_PU, Flow
from .clipping import clipping_warnings
from .fixes import Fix, simplest_fix
from .frequency import TRACKED_HZ, measure_frequency
from .late_balance import late_fix
from .neutral_check import neutral_warnings
from .phasors import Rewiring, Snapshot, is_backward, is_forward, snapshot, straighten
from .space_vectors import LEAST_SHIFT_DEG, degrees
from .terminals import Bay, Timing, described_bay

_TINY_LOAD_PU, _HUGE_LOAD_PU = 0.01, 20.0
_DEAD_VOLTAGE_PU = 0.1
_CLOSE_BALANCE = 0.1  # of a set so small that it may be hum
_FREQUENCY_TOLERANCE = 0.08
_CLEAN_DISTORTION = 0.06  # a cycle fitted at the wrong frequency leaves more
_LONGEST_RETIMED_S = 10
_UNLOADED_LAG_DEG, _LOADED_LAG_DEG = 10, 45  # load turns the voltage too, by up to most of a clock step
_ROTATION = {
    1: 'the phase order is A-C-B on every winding; if the system turns that way, add phase_rotation = "ACB"; '
    "if it turns A-B-C, swap B and C in every list of channels, and change each clock number n to 12 - n",
    -1: 'the phase order is A-B-C on every winding; leave out phase_rotation = "ACB"',
}


def wiring_warnings(record: Record, settings: Settings, waveforms: Waveforms) -> list[str]:
    """Judged on the opening cycle, which is taken to come before the event; without load there, later."""
    bay, inputs, samples = described_bay(settings), relay_inputs(record, settings), waveforms.samples
    opening = snapshot(samples, bay.samples_per_cycle)
    measured = _measured_frequency(settings, samples, opening)
    found = _frequency(record, settings, measured)
    if not found:
        speed = _opening_speed(settings, samples, measured) if measured else 1.0
        if speed != 1:
            samples = _retimed(samples[: _LONGEST_RETIMED_S * settings.sample_rate_hz], speed)
        if len(samples) >= bay.samples_per_cycle:
            flow = Flow(bay, opening if speed == 1 else snapshot(samples, bay.samples_per_cycle), speed)
            timing = Timing(waveforms.start_s, settings.sample_rate_hz * speed)
            found = _load_size(flow) or _currents(record, inputs, samples, timing, flow)
            later = (
                []
                if found
                else _voltage_clocks(flow, samples) + neutral_warnings(bay, inputs, samples, timing)
            )
            found += _voltages(flow) + later
    found += clipping_warnings(inputs, bay.ranges_pu)
    return [f"{record.source}: {text}" for text in dict.fromkeys(found)]


def _measured_frequency(settings: Settings, samples: Array, opening: Snapshot) -> float | None:
    """None if it is near nominal, or cannot be told. Hum on a dead set is always at nominal."""
    least = min(LEAST_LOAD_PU, max(opening.size))
    pairs = zip(opening.size, opening.distortion, strict=True)
    if any(size >= least and distortion < _CLEAN_DISTORTION * size for size, distortion in pairs):
        return None
    first_second = samples[: settings.sample_rate_hz]
    sizes = first_second[:: max(settings.samples_per_cycle // 8, 1)].std(axis=0)
    live = first_second[None, :, sizes >= min(LEAST_LOAD_PU, sizes.max() / 2)]
    return measure_frequency(live, settings.sample_rate_hz, settings.nameplate.frequency_hz)


def _frequency(record: Record, settings: Settings, measured: float | None) -> list[str]:
    nominal, stated = settings.nameplate.frequency_hz, record.frequency_hz
    other, is_tracked = 110 - nominal, settings["relay"]["track_frequency"]
    if measured and TRACKED_HZ[0] < measured < TRACKED_HZ[1]:
        is_other = abs(measured / other - 1) < 0.01
        if is_tracked and (stated == nominal or not is_other):
            measured = None
        # A generator that runs up is slow, and the nameplate is right.
        elif (
            stated in (nominal, None) and not is_other and abs(measured / nominal - 1) > _FREQUENCY_TOLERANCE
        ):
            return [
                f"the system runs at {measured:.0f} Hz, and the relay's filters are tuned to {nominal} Hz; "
                "add track_frequency = true under [relay]" + ", or check the time axis" * (stated is None)
            ]
    elif measured and is_tracked:
        return [f"the record alternates at {measured:.0f} Hz, and the relay tracks only 20 to 70 Hz"]
    for verb, hertz in (("alternates at", measured), ("states", stated)):
        if hertz and abs(hertz / nominal - 1) > _FREQUENCY_TOLERANCE:
            is_other = abs(hertz / other - 1) < _FREQUENCY_TOLERANCE
            if is_tracked and not is_other:
                continue  # some recorders state the frequency that they measured
            fix = f"try frequency_hz = {other}" if is_other else "check the record's time axis"
            return [f"the record {verb} {hertz:.0f} Hz, but the settings say {nominal} Hz; {fix}"]
    return []


def _opening_speed(settings: Settings, samples: Array, measured: float) -> float:
    """The frequency over the nominal one; 1 if it is near. On a ramp, `measured` is that of the middle."""
    speed, length = measured / settings.nameplate.frequency_hz, settings.samples_per_cycle
    if abs(speed - 1) < _FREQUENCY_TOLERANCE / 2 or not TRACKED_HZ[0] < measured < TRACKED_HZ[1]:
        return 1.0
    opening = opening_cycle(samples, length)
    return speed if opening == length or abs(speed * opening / length - 1) < 0.02 else length / opening


def _retimed(samples: Array, speed: float) -> Array:
    """As if the system ran at nominal frequency."""
    positions = np.arange(0, len(samples) - 1, 1 / speed)
    before = positions.astype(np.intp)
    return np.asarray(
        samples[before] + (samples[before + 1] - samples[before]) * (positions - before)[:, None]
    )


def _load_size(flow: Flow) -> list[str]:
    if _TINY_LOAD_PU < flow.size < _HUGE_LOAD_PU:
        return []
    live = [index for index, is_steady in enumerate(flow.is_steady) if is_steady and flow.sizes[index] > 1e-6]
    if len(live) < 2 or (flow.size < 1 and not all(straighten(flow.currents(index)) for index in live)):
        return []
    return [
        f"the load before the event is {flow.size:.2g} pu; check mva and ct, and whether the record is "
        'in A or kA, or needs values = "secondary"'
    ]


def _currents(record: Record, inputs: list[Input], samples: Array, timing: Timing, flow: Flow) -> list[str]:
    has_load = flow.has_load
    is_unbalanced = has_load and flow.differential > flow.tolerance
    is_excused = not is_unbalanced or flow.is_excused
    spare = None
    if len(record.analog) >= len(inputs) + 3:
        from .spare_sets import spare_set_advice  # its patterns for names are slow to compile

        spare = spare_set_advice(record, inputs, samples, timing, flow, not is_excused)
    if not has_load:
        # A load too light to show a small mistake still rules out reversed CTs.
        is_light = flow.size > _TINY_LOAD_PU and sum(flow.is_steady) >= 2
        if not spare and not (is_light and flow.differential < 0.3 * flow.size):
            return _late_balance(samples, timing, flow, inputs)
    elif is_unbalanced or _is_turned(flow):
        fix = simplest_fix(flow, is_excused) if sum(flow.is_steady) >= 2 else None
        if fix or not is_excused or (spare and is_unbalanced):
            # One steady load cannot tell a wrong ratio from a missing share of the current.
            remedies = [spare] if spare and (not fix or fix.gain != 1 or fix.shift_deg) else []
            remedies += [advice(fix, flow.bay, inputs)] if fix else []
            if fix and is_excused and not flow.service_voltages:
                remedies.append("a cable or a load inside the zone draws the difference")
            return [
                f"before the event, {flow.size:.2f} pu of load leaves {flow.differential:.2f} pu of "
                f"differential current: {'. Or else '.join(remedies) or _general_advice(flow.bay)}"
            ]
    if spare:
        return [f"during the event, {spare}"]
    main = [flow.currents(index) for index, size in enumerate(flow.sizes) if size > 0.2 * flow.size]
    return [_ROTATION[flow.bay.sense]] if has_load and all(map(is_backward, main)) else []


def _is_turned(flow: Flow) -> bool:
    """Whether the difference, though small, is at right angles to the load, as a small shift leaves it."""
    load = max(flow.loads, key=abs)
    is_heavy = abs(load) > 4 * LEAST_LOAD_PU
    return is_heavy and abs((flow.forward / load).imag) > math.radians(LEAST_SHIFT_DEG)


def _general_advice(bay: Bay) -> str:
    if unrecorded := [terminal.title for terminal in bay.terminals if not terminal.cts.currents]:
        return f"{unrecorded[0]} has currents = [], but is not open; name its channels"
    return (
        "check the channels, ct, ct_connection, kv and polarity of each winding, and that each further "
        "breaker has a [[winding.ct_set]]"
    )


def _late_balance(samples: Array, timing: Timing, flow: Flow, inputs: list[Input]) -> list[str]:
    late = late_fix(samples, flow.bay, flow.speed)
    if late is None:
        return []
    time_s, remedy = timing.start_s + late.start / timing.rate_hz, advice(late.fix, flow.bay, inputs)
    if late.is_load:
        return [f"at {time_s:.2f} s, {late.through_pu:.2f} pu of load does not cancel: {remedy}"]
    return [
        f"at {time_s:.2f} s, {late.through_pu:.1f} pu of fault current is the same size on both sides but "
        f"does not cancel, and no load shows the wiring. If the fault was outside the zone, {remedy}"
    ]


def _voltages(flow: Flow) -> list[str]:
    bay, seen, found = flow.bay, flow.seen, []
    present = [index for index in range(len(flow.loads)) if seen.is_steady(bay.voltage_row(index))]
    for index in present:
        phasors, size = flow.voltages(index), seen.size[bay.voltage_row(index)]
        if index in flow.service_voltages and size < flow.most_voltage:
            continue
        subject = f"before the event, winding {index + 1}'s voltages"
        rewiring = straighten(phasors) if size > _DEAD_VOLTAGE_PU else straighten(phasors, _CLOSE_BALANCE)
        if rewiring and not flow.least_voltage < size < flow.most_voltage:
            is_line = abs(size / math.sqrt(3) - 1) < 0.1
            fix = (
                "they must be phase-to-earth"
                if is_line
                else "check kv and vt, and whether they are in V or kV"
            )
            found.append(f"{subject} are {size:.3g} pu; {fix}")
        if not rewiring or rewiring == Rewiring():
            continue
        is_system = is_backward(phasors) and not flow.service_voltages
        if is_backward(phasors) and flow.has_load and is_backward(flow.currents(index)):
            continue  # the currents' warning covers it
        if is_system and sum(is_backward(flow.voltages(other)) for other in present) > 1:
            return [_ROTATION[bay.sense]]
        channels = channel_list(rewiring.of_channels(bay.plate.windings[index].voltages or ()))
        is_system &= not (flow.has_load and is_forward(flow.currents(index)))
        rotation = f', or phase_rotation = "{"ACB" if bay.sense > 0 else "ABC"}"' * is_system
        found.append(f"{subject} have {mistake(rewiring)}; try voltages = {channels}{rotation}")
    return found


def _voltage_clocks(flow: Flow, samples: Array) -> list[str]:
    """With a breaker open, two buses may stand at any angle; so only where the transformer joins them."""
    bay = flow.bay
    measured = [index for index, winding in enumerate(bay.plate.windings) if winding.voltages]
    if len(measured) < 2 or flow.speed != 1:  # off its frequency, a capacitor VT turns the voltage
        return []
    when, joined = (
        "before the event",
        [index for index in measured if abs(flow.loads[index]) >= LEAST_LOAD_PU],
    )
    dead = [index for index in measured if flow.seen.size[bay.voltage_row(index)] < _DEAD_VOLTAGE_PU]
    if dead and len(dead) >= len(measured) - 1:
        cycle = bay.samples_per_cycle
        if len(dead) < len(measured) and _is_fed_from(dead, bay, samples[:: cycle // 8]):
            return []  # through its own breaker, so the bus that was live is a separate one
        flow, when, joined = (
            Flow(bay, snapshot(samples[-cycle:], cycle)),
            "once energised",
            measured,
        )
        rows = [bay.voltage_row(index) for index in measured]
        if all(
            flow.seen.size[row] > SERVICE_VOLTAGE_PU[0] and is_backward(flow.phasors[row]) for row in rows
        ):
            return [_ROTATION[bay.sense]] if len(dead) == len(measured) else []
    joined = [index for index in joined if index in flow.service_voltages]
    is_unloaded = sorted(map(abs, flow.loads))[-2] < LEAST_LOAD_PU
    found = []
    for index in joined[1:]:
        lag = degrees(flow.service_voltages[joined[0]] / flow.service_voltages[index])
        if abs(lag) > (_UNLOADED_LAG_DEG if is_unloaded else _LOADED_LAG_DEG):
            steps = round(lag / 30)
            is_whole = not is_unloaded or abs(lag - 30 * steps) < LEAST_SHIFT_DEG
            remedy = lag_advice(
                bay, index, Fix(index, steps=steps) if is_whole else Fix(index, shift_deg=lag)
            )
            found.append(
                f"{when}, winding {index + 1}'s voltages behave {remedy}, or the order and polarity of "
                "the voltages"
            )
    return found


def _is_fed_from(windings: list[int], bay: Bay, samples: Array) -> bool:
    vectors = bay.vectors(samples - samples[:8].mean(axis=0))
    peaks = np.abs(vectors).max(axis=0)
    return bool(peaks.max() > LEAST_LOAD_PU and bay.terminals[peaks.argmax()].cts.winding in windings)
