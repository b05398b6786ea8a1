"""Size and speed of the builds that the project vouches for."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

from ..settings.config import DEFAULT_SCHEME, SCHEME_NAMES
from ..settings.reference import markdown_table
from .design import Design, plan_design
from .toolchain import Build, fit_records, place, synthesise

WANTED_MARGIN = 0.2
SEEDS = (1, 2, 3)


class Entry(NamedTuple):
    label: str
    design: Design
    builds: list[Build]  # one for each seed

    @property
    def has_margin(self) -> bool:
        return all(build.margin is not None and build.margin >= WANTED_MARGIN for build in self.builds)


def cases() -> dict[str, tuple[Design, tuple[int, ...]]]:
    """Each design, by a label, with its placement seeds."""
    first = SEEDS[:1]
    found: dict[str, tuple[Design, tuple[int, ...]]] = {}
    for name in SCHEME_NAMES:
        seeds = SEEDS if name == DEFAULT_SCHEME else first
        found[f"icebreaker, {name}"] = plan_design("icebreaker", scheme=name), seeds
    found["icebreaker, combined, Pmod AD1"] = plan_design("icebreaker", "pmod-ad1"), first
    fullest = "third-difference"  # in logic: no other build of one scheme leaves so few cells
    found[f"icebreaker, {fullest}, 3 windings"] = plan_design("icebreaker", scheme=fullest, windings=3), first
    found["icebreaker, all five"] = plan_design("icebreaker", schemes=SCHEME_NAMES), first
    for board, windings in product(("ulx3s", "ecpix5"), (2, 3)):
        found[f"{board}, all five, {windings} windings"] = plan_design(board, windings=windings), SEEDS
    found["ulx3s, all five, 3 windings, Pmod AD1"] = plan_design("ulx3s", "pmod-ad1", windings=3), first
    return found


def survey(
    progress: Callable[[str], object] = lambda _: None, spread: Callable[..., Any] = map
) -> list[Entry]:
    """Synthesise each design once and place it on each of its seeds. What has not changed is cached.

    `spread` is `map`, or the like on several cores.
    """
    designs = cases()

    def builds(label: str) -> list[Build]:
        progress(f"building {label}")
        design, seeds = designs[label]
        design, synthesis = fit_records(design, synthesise(design))
        return [place(design.board, synthesis, seed) for seed in seeds]

    done = zip(designs, spread(builds, list(designs)), strict=True)
    return [Entry(label, designs[label][0], found) for label, found in done]


def survey_table(entries: list[Entry]) -> str:
    resources = {"logic": "Logic", "multipliers": "Multipliers", "block_ram": "Block RAM", "spram": "SPRAM"}
    rows = []
    for label, _, builds in entries:
        usage = builds[0].resources
        sizes = ["{} / {}".format(*usage[name]) if name in usage else "" for name in resources]
        speeds = ", ".join(f"{build.fmax_mhz:.1f}" if build.fmax_mhz else "does not fit" for build in builds)
        margins = [build.margin for build in builds if build.margin is not None]
        rows.append(
            (label, *sizes, f"{builds[0].clock_mhz:g}", speeds, f"{min(margins):.0%}" if margins else "")
        )
    header = ("Build", *resources.values(), "Clock, MHz", "Fmax by seed, MHz", "Least margin")
    return markdown_table(header, rows)
