"""relay87 build: a bitstream for a board."""

import argparse
from pathlib import Path

from ..boards.catalogue import BOARDS, PINOUTS
from ..boards.design import Design, leaving_out, plan_design
from ..boards.pinout import output_table, wiring_table
from ..boards.process_bus import BusDesign, plan_bus_design
from ..boards.programmer import find_programmer, program
from ..boards.toolchain import Build, fit_records, place, synthesise
from ..hdl.converters.sampling import DEFAULT_CONVERTER, DRIVERS, wiring_order
from ..hdl.instrument.record_plan import RECORD_COUNTS
from ..settings.capacity import BAY_OPTIONS, bay_parts
from ..settings.config import Config
from ..settings.errors import InputError
from ..settings.files import check_outputs, write_whole
from ..settings.loader import load_settings
from ..settings.model import Settings
from ..settings.named_inputs import input_label
from ..settings.process_bus import MAX_STREAMS
from ..settings.process_bus.icd import icd_text
from .arguments import add_json, scheme_list, scheme_name
from .output import FAILED, OK, complain, print_json, progress, warn

_PROCESS_BUS = "process-bus"


def _seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 31):
        raise argparse.ArgumentTypeError(f"{text!r}: give a whole number from 0 to {(1 << 31) - 1}")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--board", choices=BOARDS, required=True)
    add(
        "--input",
        choices=("adc", _PROCESS_BUS),
        default="adc",
        help="converters (default), or sampled values in and GOOSE out on the ecpix5's Ethernet port",
    )
    add("--adc", choices=DRIVERS, help=f"default: {DEFAULT_CONVERTER}")
    add("--pinout", choices=PINOUTS, help="the ulx3s's converter pins, as 2 x 2 blocks (default) or Pmods")
    add("--revision", type=int, metavar="N", help="the ecpix5's; --program needs it for revision 3")
    add("--settings", type=Path, help="the power-on settings; without them it cannot trip until configured")
    add(
        "--scheme",
        type=scheme_name,
        help="the scheme selected at power-on, or your FILE.py; default: combined",
    )
    add(
        "--schemes",
        type=scheme_list,
        default=(),
        metavar="A,B",
        help="the schemes built in, or `all`; default: all where the board has room, else the selected one",
    )
    add("--windings", type=int, choices=(2, 3), help="default: as in the settings, or 2")
    add("--records", type=int, choices=RECORD_COUNTS, help="event records kept; fewer can be longer")
    add("--seed", type=_seed, default=1, help="for placement; default: %(default)s")
    add("--output", type=Path, default=Path("build"), metavar="FOLDER", help="default: %(default)s")
    add(
        "--program",
        action="store_true",
        help="write it to the board's flash and verify it, with openFPGALoader",
    )
    add_json(parser)


def _phy_text(build: Build) -> str:
    assert build.phy
    return (
        f"{build.phy.clock_mhz:g} MHz; good for {build.phy.fmax_mhz:.1f} MHz; "
        f"crossings take {build.phy.crossing_ns:.1f} ns of {build.phy.crossing_limit_ns:g}"
    )


def _failure(design: Design | BusDesign, build: Build, settings: Settings | None) -> str:
    if build.phy and not build.phy.met:
        return f"misses the Ethernet clock's timing: {_phy_text(build)}; try another --seed"
    if build.fmax_mhz is not None:
        return f"misses timing: {build.fmax_mhz:.1f} MHz of {build.clock_mhz:g} MHz; try another --seed"
    name, (used, available) = max(build.resources.items(), key=lambda item: item[1].used - item[1].available)
    cause = f"{name} {used} of {available}" if used > available else "it is too full to place and route"
    remedies = leaving_out(settings) + ["build in fewer --schemes"] * (len(design.config.schemes) > 1)
    remedies += ["keep fewer --records"] * (
        name == "block_ram" and bool(design.board.block_rams and design.records)
    )
    return f"does not fit the {design.board.name}: {cause}; {'; or '.join([*remedies, 'use a larger board'])}"


def _wired_inputs(design: Design | BusDesign) -> int:
    """An AD7606's or a Pmod's spare inputs do not count."""
    if isinstance(design, BusDesign):
        return sum(map(bool, wiring_order(design.config)))
    return sum(map(bool, wiring_order(design.config, design.converter.name)[: design.converter.inputs]))


def _report(design: Design | BusDesign, build: Build, bitstream: Path | None, as_json: bool) -> None:
    config, converter = design.config, design.converter if isinstance(design, Design) else None
    icd = bitstream.with_suffix(".icd") if bitstream and not converter else None
    if as_json:
        print_json(
            {
                "bitstream": bitstream and str(bitstream),
                "board": design.board.name,
                "input": "adc" if converter else _PROCESS_BUS,
                "adc": converter and converter.name,
                "inputs": _wired_inputs(design),
                "icd": icd and str(icd),
                "phy": build.phy and {key: round(value, 2) for key, value in build.phy._asdict().items()},
                "windings": config.windings,
                "ct_sets": config.ct_sets,
                **{name: getattr(config, name) for name in BAY_OPTIONS},
                "samples_per_cycle": config.samples_per_cycle,
                "schemes": config.schemes,
                "clock_mhz": build.clock_mhz,
                "fmax_mhz": build.fmax_mhz and round(build.fmax_mhz, 2),
                "resources": {name: usage._asdict() for name, usage in build.resources.items()},
            }
        )
        return
    source = f"{_wired_inputs(design)} from up to {MAX_STREAMS} streams"
    if converter:
        source = f"{_wired_inputs(design)} on {converter.modules} x {converter.name}"
    lines = {
        "bitstream": bitstream or "none",
        **({"icd": icd} if icd else {}),
        "schemes": ", ".join(config.schemes),
        "inputs": f"{source}, {config.windings} windings, {config.samples_per_cycle} samples a cycle",
        **({"bay": "; ".join(bay_parts(config))} if bay_parts(config) else {}),
        "clock": f"{build.clock_mhz:g} MHz"
        + (f"; good for {build.fmax_mhz:.1f} MHz ({build.margin:+.0%})" if build.fmax_mhz else ""),
        **({"ethernet": _phy_text(build)} if build.phy else {}),
    } | {name: f"{used} of {available}" for name, (used, available) in build.resources.items()}
    for name, value in lines.items():
        print(f"{name:12} {value}")


def _plan(args: argparse.Namespace, settings: Settings | None) -> Design | BusDesign:
    choices = {name: getattr(args, name) for name in ("scheme", "schemes", "windings", "revision", "records")}
    if args.input != _PROCESS_BUS:
        return plan_design(args.board, args.adc or DEFAULT_CONVERTER, settings, pins=args.pinout, **choices)
    if args.adc:
        raise InputError(f"--adc is for converters, and --input {_PROCESS_BUS} has none")
    return plan_bus_design(args.board, settings, pins=args.pinout, **choices)


def _companions(design: Design | BusDesign, settings: Settings | None) -> dict[str, str]:
    """The texts that go beside the bitstream, by suffix."""
    if isinstance(design, BusDesign):
        return {".wiring.md": output_table(design.board), ".icd": icd_text(settings, design.scheme)}
    return {".wiring.md": wiring_table(design.board, design.converter, design.config, settings)}


def _remark_on(design: Design) -> None:
    if any(unwired := wiring_order(design.config, design.converter.name)[design.converter.inputs :]):
        what = "the currents" if design.config.channels == Config().channels else "some of the inputs"
        labels = ", ".join(input_label(word) for word in unwired if word)
        warn(f"{design.board.name} has pins for {what} only with the {design.converter.name}: not {labels}")
    if design.shortens_records:
        progress(f"note: {design.board.name} has memory for {design.record_plan.summary}; see --records")


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.settings) if args.settings else None
    design = _plan(args, settings)
    # What can be refused is refused before the minutes of work.
    programmer = find_programmer(design.board) if args.program else None
    source = design.converter.name if isinstance(design, Design) else _PROCESS_BUS
    stem, suffix = args.output / f"relay87-{args.board}-{source}", design.board.family.bitstream_suffix
    bitstream, log = stem.with_suffix(suffix), stem.with_suffix(".log")
    companions = {stem.with_suffix(ending): text for ending, text in _companions(design, settings).items()}
    check_outputs(
        [(path, path.suffix) for path in (bitstream, log, *companions)],
        [args.settings, *design.config.schemes],
    )
    args.output.mkdir(parents=True, exist_ok=True)
    if settings is None:
        warn("no --settings: the board cannot trip until `relay87 device configure` gives it some")

    progress("synthesising")
    design, synthesis = fit_records(design, synthesise(design))
    if isinstance(design, Design):
        _remark_on(design)
    progress("placing and routing")
    build = place(design.board, synthesis, args.seed)

    write_whole(log, build.log.read_bytes())
    if build.bitstream is None:
        _report(design, build, None, args.json)
        complain(f"{_failure(design, build, settings)} (see {log})")
        return FAILED
    write_whole(bitstream, build.bitstream.read_bytes())
    for path, text in companions.items():
        write_whole(path, text)
    _report(design, build, bitstream, args.json)
    if programmer:
        progress("programming")
        program(programmer, design.board, bitstream)
        progress("programmed and verified")
    return OK
