"""The GOOSE message: a head that follows from the settings, and a tail that the gateware fills in."""

import struct
from typing import NamedTuple

from ..config import DEFAULT_SCHEME, MAX_WINDINGS
from ..model import Settings
from ..spec import CAUSE_BITS, FIRST_ELEMENT_BIT
from . import MAX_STREAMS, TABLE
from .ber import field, opening
from .frames import GOOSE, HEADER_BYTES, VLAN

LOGICAL_DEVICE, CONTROL_BLOCK, DATA_SET = "PROT", "gcbTrip", "dsTrip"
MOST_HEAD_BYTES = 192
LIFE_INTERVALS = 3  # timeAllowedToLive, in waits for the next repeat
TIME_QUALITY = 0x20 | 0x1F  # the clock is not synchronised, and its accuracy is not stated
ELEMENTS = CAUSE_BITS - FIRST_ELEMENT_BIT


class Member(NamedTuple):
    """An entry of the data set. `node` is a logical node's prefix, class and instance."""

    name: str
    node: tuple[str, str, str]
    data_object: str
    attribute: str
    doc: str


_TRIP, _ELEMENTS, _ALARMS = ("", "PTRC", "1"), ("Elm", "GGIO", "1"), ("Sup", "GGIO", "2")
MEMBERS = (
    Member("trip", _TRIP, "Tr", "general", "The latched trip"),
    Member("quality", _TRIP, "Tr", "q", "Its quality: good, and marked as a test in test mode"),
    *(Member(f"phase_{p.lower()}", _TRIP, "Tr", f"phs{p}", f"Phase {p} tripped") for p in "ABC"),
    *(
        Member(f"element{n}", _ELEMENTS, f"Ind{n}", "stVal", f"The scheme's element {n} tripped")
        for n in range(1, ELEMENTS + 1)
    ),
    Member("healthy", _ALARMS, "Ind1", "stVal", "In service, warm and not blocked"),
    Member("alarm", _ALARMS, "Alm1", "stVal", "Any alarm"),
    Member("ct_alarm", _ALARMS, "Alm2", "stVal", "A CT circuit is open"),
    Member("vt_alarm", _ALARMS, "Alm3", "stVal", "A VT fuse has blown"),
    *(
        Member(f"stream{n}", _ALARMS, f"Alm{3 + n}", "stVal", f"Alarm of stream {n}")
        for n in range(1, MAX_STREAMS + 1)
    ),
)
# These follow only if the settings have an element beside the scheme, so other subscribers see no change.
BAY_MEMBERS = (
    *(
        Member(f"earth_fault_{n}", ("REF", "PDIF", str(n)), "Op", "general", f"87N of winding {n} tripped")
        for n in range(1, MAX_WINDINGS + 1)
    ),
    Member("volts_per_hertz", ("", "PVPH", "1"), "Op", "general", "Volts per hertz tripped"),
    Member("volts_per_hertz_alarm", _ALARMS, f"Alm{4 + MAX_STREAMS}", "stVal", "Volts per hertz is high"),
)


def publishes_bay(settings: Settings) -> bool:
    return settings.config(DEFAULT_SCHEME).has_elements


def members(bay: bool) -> tuple[Member, ...]:
    return MEMBERS + BAY_MEMBERS * bay


def state(bay: bool) -> dict[str, int]:
    """What is published, by bit."""
    return {member.name: 1 for member in members(bay) if member.name != "quality"}


STATE = state(bay=False)


class Variable(NamedTuple):
    """One byte of a number that the gateware holds. Byte 0 is the least significant."""

    name: str
    byte: int


def _variable(tag: int, name: str, size: int) -> list[int | Variable]:
    return [tag, size, *(Variable(name, byte) for byte in reversed(range(size)))]


def tail(bay: bool) -> list[int | Variable]:
    values: list[int | Variable] = []
    for member in members(bay):
        # Quality is 13 bits, of which only the test bit is ever set.
        is_quality = member.name == "quality"
        values += [0x84, 3, 3, 0, Variable("quality", 0)] if is_quality else _variable(0x83, member.name, 1)
    return [
        *_variable(0x84, "time", 8),
        *_variable(0x85, "st_num", 4),
        *_variable(0x86, "sq_num", 4),
        *field(0x87, b"\0"),
        *_variable(0x88, "conf_rev", 2),
        *field(0x89, b"\0"),
        *field(0x8A, bytes([len(members(bay))])),
        *opening(0xAB, len(values)),
        *values,
    ]


TAIL = tail(bay=False)
TEST_QUALITY = 0x10


def mac_bytes(address: str) -> bytes:
    return bytes.fromhex(address.replace("-", "").replace(":", ""))


def go_id(ied_name: str) -> str:
    return f"{ied_name}_Trip"


def head(settings: Settings) -> tuple[bytes, int]:
    """The frame up to the tail, and where in it the two bytes of timeAllowedToLive go."""
    options, tail_bytes = settings[TABLE], len(tail(publishes_bay(settings)))
    node = f"{options['ied_name']}{LOGICAL_DEVICE}/LLN0"
    after_life = field(0x82, f"{node}${DATA_SET}".encode()) + field(0x83, go_id(options["ied_name"]).encode())
    fields = field(0x80, f"{node}$GO${CONTROL_BLOCK}".encode()) + field(0x81, bytes(2)) + after_life
    pdu = opening(0x61, len(fields) + tail_bytes) + fields
    tag = VLAN, options["goose_priority"] << 13 | options["goose_vlan"]
    header = GOOSE, options["goose_appid"], HEADER_BYTES + len(pdu) + tail_bytes, 0, 0
    whole = mac_bytes(options["goose_mac"]) + mac_bytes(options["mac"]) + struct.pack(">7H", *tag, *header)
    whole += pdu
    assert len(whole) <= MOST_HEAD_BYTES
    return whole, len(whole) - len(after_life) - 2
