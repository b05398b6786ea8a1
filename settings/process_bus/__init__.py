"""The process bus: the keys of `[process-bus]`, and what its gateware and its model share."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ..options import Option

TABLE = "process-bus"
STREAM_RATES_HZ = (4000, 4800)
MAX_STREAMS = 6

TICK_HZ = 10_000
SILENCE_TICKS = 200  # with no new sample for this long, the count is taken afresh from the next frame
ALARM_TICKS = 1000  # an alarm outlasts its cause by this long, which covers the core's warm-up
SLOTS = 64  # samples that are kept of each channel
RECOVERY = 3  # samples before the newest that bridging and rate conversion read
WINDOW = SLOTS - 1 - RECOVERY  # how far ahead a count is accepted
LONGEST_GAP = 4  # two streams that lose neighbouring frames of two samples each
JOINING_SAMPLES = 64  # after new settings, a stream may start this late with no alarm
EXTRA_BITS = 2  # below a sample's own, until the rate has been converted
WEIGHT_FRACTION = 14
PHASE_STEPS = 360  # in a stream's sample period: every ratio of rates is a whole number of them

# Why a stream blocks tripping, by bit. Each text follows the stream's name.
CAUSES = {
    "lost": "is missing, late or out of step",
    "quality": "has a value that is not marked good, or a neutral current that is only derived",
    "test": "is marked as test or simulated",
    "conf_rev": "has the wrong confRev",
    "clock": "shares no clock with the other streams",
    "conflict": "has sent two different samples with one count",
}
CAUSE_BIT = {name: 1 << bit for bit, name in enumerate(CAUSES)}


def _whole(value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise ValueError
    return value


def _integer(name: str, default: int, doc: str, low: int, high: int) -> Option:
    parse = partial(_whole, low=low, high=high)
    return Option(name, default, doc, parse=parse, example=f"a whole number from {low} to {high}")


def _revisions(value: Any) -> int | tuple[int, ...]:
    if isinstance(value, list | tuple):
        return tuple(_whole(item, 0, 0xFFFF_FFFF) for item in value)
    return _whole(value, 0, 0xFFFF_FFFF)


def _matching(pattern: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if not isinstance(value, str) or not re.fullmatch(pattern, value):
            raise ValueError
        return value

    return parse


_OCTETS = "([-:][0-9A-Fa-f]{2}){5}"

OPTIONS = (
    Option(
        "rate_hz",
        lambda nameplate: 80 * nameplate.frequency_hz,
        "The streams' samples a second. Default: 80 a cycle; replay takes it from the capture.",
        choices=STREAM_RATES_HZ,
    ),
    Option("wait_ms", 3.0, "How far one stream may lag behind another.", 0.5, 8),
    Option(
        "conf_rev",
        None,
        "The confRev that the streams must have. Without it, each must keep the first that it sends.",
        parse=_revisions,
        example="a whole number, or one for each stream in the order in which they are first named",
    ),
    Option(
        "clock",
        "common",
        "What two or more streams must be synchronised to: any one kind of clock, or a global one.",
        choices=("common", "global"),
    ),
    Option("test_mode", False, "Accept test and simulated samples, and mark the GOOSE trip as a test."),
    Option(
        "ied_name",
        "RELAY87",
        "The relay's name in GOOSE and in its ICD file.",
        parse=_matching("(?!None$)[A-Za-z][0-9A-Za-z_]{0,27}"),
        example="a letter, then up to 27 letters, digits or underscores",
    ),
    Option(
        "mac",
        "02-00-00-00-87-01",
        "The relay's own address. Give each relay on a network its own.",
        parse=_matching("[0-9A-Fa-f][02468ACEace]" + _OCTETS),
        example='a unicast address such as "02-00-00-00-87-01"',
    ),
    Option(
        "goose_mac",
        "01-0C-CD-01-00-01",
        "Where GOOSE is sent.",
        parse=_matching("[0-9A-Fa-f]{2}" + _OCTETS),
        example='an address such as "01-0C-CD-01-00-01"',
    ),
    _integer("goose_appid", 1, "Its APPID. TOML reads 0x8001 as hexadecimal.", 0, 0xFFFF),
    _integer("goose_vlan", 0, "Its VLAN.", 0, 4094),
    _integer("goose_priority", 4, "Its priority.", 0, 7),
    _integer("goose_conf_rev", 1, "Its confRev.", 1, 0x7FFF),
    _integer("first_repeat_ms", 2, "From a change to its first repeat. Each wait is twice the last.", 1, 100),
    _integer("heartbeat_ms", 1000, "The longest wait between repeats.", 100, 10_000),
)
