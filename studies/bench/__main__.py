"""`make bench`: measures the figures on a page of the docs, and rewrites them between their markers."""

import argparse
import platform
import re
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from ...host.parallel import available_cores
from ...records.manifest import load_manifest
from ...settings.errors import InputError, ToolError
from ...settings.files import read_text, write_whole
from ..coverage import coverage_section
from .bay_builds import bay_builds_section
from .campaigns import bays_section, campaign_section, security_section
from .gateware import pipeline_section, resources_section, upsets_section
from .process_bus import bus_build_section, bus_latency_section, capture_speed_section, streams_section
from .records import records_section
from .speed import campaign_speed_section, long_records_section, replay_section


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


# The timed ones come first, before any other has left the machine busy.
SECTIONS: dict[str, Callable[[argparse.Namespace], str]] = {
    "replay": lambda _: replay_section(),
    "long-records": lambda _: long_records_section(),
    "campaign-speed": lambda _: campaign_speed_section(),
    "capture-speed": lambda _: capture_speed_section(),
    "security": lambda _: security_section(),
    "bays": lambda _: bays_section(),
    "campaign": lambda args: campaign_section(args.page.parent),
    "coverage": lambda _: coverage_section(),
    "records": lambda args: records_section([(Path(path), label) for path, label in args.manifest]),
    "streams": lambda args: streams_section([(Path(path), label) for path, label in args.manifest]),
    "pipeline": lambda _: pipeline_section(),
    "bus-latency": lambda _: bus_latency_section(),
    "upsets": lambda _: upsets_section(),
    "resources": lambda _: resources_section(_say),
    "bay-builds": lambda _: bay_builds_section(_say),
    "bus-build": lambda _: bus_build_section(_say),
}
_WIDTH = 120


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{processor}, {available_cores()} cores, {platform.system()}, Python {platform.python_version()}"


def _around(page: Path, name: str) -> tuple[str, str]:
    """The page up to the end of a section's opening marker, and from the start of its closing one."""
    text, opening, closing = read_text(page), f"<!-- bench {name} -->", f"<!-- end {name} -->"
    if text.count(opening) != 1 or text.count(closing) != 1 or text.index(opening) > text.index(closing):
        raise InputError(f"{page}: needs one {opening}, and then one {closing}")
    return text.partition(opening)[0] + opening, closing + text.partition(closing)[2]


def rewrite_section(page: Path, name: str, text: str) -> None:
    paragraphs = [
        part
        if part[0] in "|<!#"
        else textwrap.fill(part, _WIDTH, break_long_words=False, break_on_hyphens=False)
        for part in text.split("\n\n")
    ]
    before, after = _around(page, name)
    write_whole(page, "\n\n".join([before, *paragraphs, after]))


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m relay87.studies.bench", description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument(
        "--manifest",
        nargs=2,
        action="append",
        default=[],
        metavar=("PATH", "LABEL"),
        help="labelled records for `records` and `streams`, and what the page calls them; may be repeated",
    )
    args = parser.parse_intermixed_args(argv)
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    return args


def _measure(args: argparse.Namespace) -> None:
    names = list(dict.fromkeys(args.sections or SECTIONS))
    # What can be refused is refused before the minutes of work.
    for name in names:
        _around(args.page, name)
    for path, _ in args.manifest:
        load_manifest(path)
    for name in names:
        if name in ("records", "streams") and not args.manifest:
            _say(f"{name}: left as it is, for want of a --manifest")
            continue
        _say(f"{name}: measuring")
        text = f"{SECTIONS[name](args)}\n\n*Section `{name}`, on {_machine()}.*"
        rewrite_section(args.page, name, text)
        print(text, end="\n\n", flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """A missed target is written on the page as such, and is no error."""
    try:
        _measure(_arguments(argv))
    except (InputError, ToolError) as error:
        _say(f"bench: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
