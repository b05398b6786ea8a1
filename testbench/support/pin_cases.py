"""A fault and an inrush from the plant, with the settings of a board that is wired to it."""

from dataclasses import replace
from functools import cache

from relay87.boards.design import plan_design
from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.host.counts import LEAD_IN_CYCLES, stimulus
from relay87.plant.events import Close, Fault
from relay87.plant.simulation import settings_for, simulate
from relay87.plant.system import Ct, Load, Recorder, Side, Source, System
from relay87.settings.config import DEFAULT_SCHEME
from relay87.settings.loader import parse_settings, without_voltages
from relay87.settings.nameplate import Ratio
from relay87.settings.registers import register_values
from testbench.support.pin_bench import top_verilog

CYCLE, FREQUENCY_HZ = 64, 60
_EVENT_CYCLE = 2
FAULT_SAMPLE = (LEAD_IN_CYCLES + _EVENT_CYCLE) * CYCLE
_SYSTEM = System(
    FREQUENCY_HZ,
    120,
    "YNd11",
    (Side(220, Source(0.05, 85), ct=Ct(Ratio(400, 1), 360, 8)), Side(38.5, load=Load(0.75))),
    recorder=Recorder(CYCLE * FREQUENCY_HZ),
)


def pin_settings(voltages):
    """Winding 1's converters have a smaller range than the default, and errors that are calibrated out."""
    document = dict(settings_for(_SYSTEM).document)
    errors = {"current_range_a": 30, "current_gain": [1.03, 0.98, 1.0], "current_offset": [120, -80, 0]}
    document["winding"] = [document["winding"][0] | errors, document["winding"][1]]
    settings = parse_settings(document)
    return settings if voltages else without_voltages(settings)


@cache
def pin_board(converter, scheme=DEFAULT_SCHEME):
    """An iCEBreaker's design, settings and Verilog. The benches share it, since compiling it is slow."""
    settings = pin_settings(voltages=converter == "ad7606")
    design = plan_design("icebreaker", converter, settings, scheme=scheme)
    return design, settings, top_verilog(design)


def plant_record(event, cycle, recorder=_SYSTEM.recorder):
    """`event`, "fault" or "inrush", starts at `cycle`."""
    system, time_s = replace(_SYSTEM, recorder=recorder), cycle / FREQUENCY_HZ
    happening = Fault(time_s, 1, "AG", True, system.pu(100, 1))
    if event == "inrush":
        supply, load = system.sides
        system, happening = (
            replace(system, sides=(replace(supply, closed=False), replace(load, load=None))),
            Close(time_s),
        )
    return simulate(system, [happening], time_s + 5 / FREQUENCY_HZ)


def plant_counts(settings, event):
    """`event` starts at FAULT_SAMPLE."""
    return stimulus(plant_record(event, _EVENT_CYCLE), settings).counts


def model_trip(samples, settings, config, scheme=DEFAULT_SCHEME):
    """The sample on which the golden model trips, or None."""
    trip = run_core(FrontEnd(samples, register_values(settings, scheme), config)).trip
    return int(trip.argmax()) if trip.any() else None
