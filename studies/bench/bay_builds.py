"""What each board holds of the largest bay, and how soon that build trips."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from ...boards.design import plan_design
from ...boards.toolchain import Build, fit_records, place, synthesise
from ...hdl.instrument.record_plan import RecordPlan
from ...host.parallel import available_cores, in_order
from ...settings.config import DEFAULT_SCHEME
from ...settings.errors import InputError
from ...settings.loader import parse_settings
from ...settings.model import Settings
from ...settings.reference import markdown_table
from ..latency.pipeline import measure_design, slowest_clocks
from ..steady_load import example_settings
from .method import Target, at_most, target_table

LATENCY_LIMIT_US = 40
PARTS = ("a third winding", "further CT sets", "87N", "volts per hertz", "tracking")
_NOMINAL_HZ, _OFF_NOMINAL_HZ = 60, (55, 70)
_RESOURCES = {"logic": "Logic", "multipliers": "Multipliers", "block_ram": "Block RAM"}


class Case(NamedTuple):
    board: str
    parts: tuple[str, ...]

    @property
    def label(self) -> str:
        if len(self.parts) == 1:
            return f"{self.board}, {self.parts[0]}"
        return " but ".join(
            [f"{self.board}, everything", *(part for part in PARTS if part not in self.parts)]
        )


# The slowest to place come first.
CASES = (
    Case("ecpix5", PARTS),
    *(Case("ulx3s", parts) for parts in (PARTS[1:], PARTS[:-1], PARTS)),
    *(Case("icebreaker", (part,)) for part in PARTS),
)


def bay_settings(parts: Collection[str]) -> Settings:
    """With a third winding there are two further CT sets, and otherwise one."""
    tables: dict[str, Any] = {"volts-per-hertz": {}} if "volts per hertz" in parts else {}
    group = "YNyn0d11" if "a third winding" in parts else "YNyn0"
    document = dict(example_settings(group, frequency_hz=_NOMINAL_HZ, **tables).document)
    document["relay"] = document["relay"] | {"track_frequency": "tracking" in parts}
    document["winding"] = windings = [dict(table) for table in document["winding"]]
    for number, table in enumerate(windings, 1):
        if "87N" in parts:
            table["neutral"] = f"IN{number}"
        if "further CT sets" in parts and number < len(windings):
            table["ct_set"] = [{"currents": [f"I{phase}{number}X" for phase in "ABC"]}]
    return parse_settings(document)


def build_case(case: Case) -> tuple[RecordPlan, Build] | None:
    """None if it is refused without synthesis."""
    try:
        design = plan_design(case.board, settings=bay_settings(case.parts))
    except InputError:
        return None
    design, synthesis = fit_records(design, synthesise(design))
    return design.record_plan, place(design.board, synthesis, seed=1)


def _row(case: Case, built: tuple[RecordPlan, Build] | None) -> list[str]:
    if built is None:
        return [case.label, *[""] * (len(_RESOURCES) + 1), "refused", ""]
    plan, build = built
    sizes = ["{} / {}".format(*build.resources[name]) for name in _RESOURCES]
    if build.fmax_mhz is None:
        return [case.label, *sizes, "", "does not fit", ""]
    records = f"{plan.records} of {plan.cycles_before:.1f} + {plan.cycles_after:.1f}"
    return [case.label, *sizes, f"{build.clock_mhz:g}", f"{build.fmax_mhz:.1f}", records]


def latency_targets(board: str = "ecpix5") -> list[Target]:
    settings = bay_settings(PARTS)
    design = plan_design(board, settings=settings)
    pipeline = measure_design(design, settings, DEFAULT_SCHEME)
    clocks = {_NOMINAL_HZ: pipeline.clocks} | {
        hz: slowest_clocks(design, settings, hz) for hz in _OFF_NOMINAL_HZ
    }
    return [
        at_most(
            f"{board}, everything: last bit to trip pin at {hz} Hz ({count} clocks)",
            LATENCY_LIMIT_US,
            pipeline.microseconds(count),
            " µs",
            1,
        )
        for hz, count in clocks.items()
    ]


def bay_builds_section(progress: Callable[[str], object]) -> str:
    def build(case: Case) -> tuple[RecordPlan, Build] | None:
        progress(f"building {case.label}")
        return build_case(case)

    built = list(in_order(build, CASES, workers=available_cores()))
    method = (
        "`relay87 build --board B --settings F`, on seed 1, with AD7606s and the board's default schemes. "
        '"Everything" is three windings, five CT sets, three neutral CTs with 87N, volts per hertz and '
        "frequency tracking. The iCEBreaker is given one of these at a time, on two windings with voltages. "
        "Two windings have one further set. Records are in cycles before and after the trigger. Latency is "
        f"that of `{DEFAULT_SCHEME}` on a {_NOMINAL_HZ} Hz system, measured as in `pipeline`; off that "
        "frequency it is the slowest sample's, and above it some samples go through the pipeline twice."
    )
    header = ("Build", *_RESOURCES.values(), "Clock, MHz", "Fmax, MHz", "Event records")
    margin = built[0] and built[0][1].margin
    measured = "does not fit" if margin is None else f"{100 * margin:.0f} % margin"
    timing = Target(CASES[0].label, "fits and meets timing", measured, margin is not None and margin >= 0)
    table = markdown_table(header, list(map(_row, CASES, built)))
    return "\n\n".join([method, table, target_table([timing, *latency_targets()])])
