"""The host link's constants, written once for the gateware and the host.

All of this is released. Add commands, and add fields at the end of a layout; never move or reuse one.
A layout gives each field's width in bits, from the least significant bit of its first 16-bit word.
"""

import enum
import zlib
from collections.abc import Mapping

from .config import Config, is_scheme_file
from .schemes import scheme_spec
from .spec import OFFSET_ALARM

VERSION = 1
BAUD = 1_000_000
TEST_TIMEOUT_S = 3.0  # test mode ends by itself after this long without samples, or up to about twice it

# Frames are delimited and escaped as in asynchronous HDLC.
DELIMITER, ESCAPE, ESCAPE_FLIP = 0x7E, 0x7D, 0x20
WORD_BITS = 16
PAGE_WORDS = 256  # what a read returns, and the longest payload


class Command(enum.Enum):
    STATUS = 1  # parameter: which StatusPage to return
    READ_SETTINGS = 2  # returns a page of the active registers; parameter: SETTINGS_PARAMETER
    READ_RECORD = 3  # parameter: which page to return; payload, if any: of which record, from the oldest
    CONFIGURE = 4  # payload: a page of registers; parameter: SETTINGS_PARAMETER
    RESET = 5  # releases the latched trip
    RELEASE_RECORD = 6  # drops the oldest record
    ENTER_TEST = 7  # parameter: 1 lets injected samples drive the trip and alarm pins
    INJECT = 8  # payload: whole samples; parameter: 1 blocks tripping on them
    LEAVE_TEST = 9
    TRIGGER = 10  # takes a record without a trip


class StatusPage(enum.IntEnum):
    MEASUREMENTS = 0  # and the identity
    SOURCE = 1  # what the source of samples has to say, if the identity has `source_page`
    DIRECTORY = 2  # an entry for each record, if the identity has `record_slots`
    ANNEX = 3  # more registers for each record, if the identity has further CT sets or `neutrals`


READS = (Command.STATUS, Command.READ_SETTINGS, Command.READ_RECORD)


class Result(enum.Enum):
    DONE = 0
    UNKNOWN_VERSION = 1
    UNKNOWN_COMMAND = 2
    WRONG_LENGTH = 3


Layout = Mapping[str, int]

HEADER: Layout = {"command": 5, "tag": 4, "version": 4, "result": 3}
ARGUMENTS: Layout = {"length": 9, "parameter": 7}
# Pages come in order from 0, and all take effect with the first that does not say that more follow.
SETTINGS_PARAMETER: Layout = {"for_test": 1, "page": 2, "more": 1}

CONVERTER_FAULTS = ("converter_missing", "converter_stuck", "converter_timeout", "overrun")

# Every reply carries this after its header.
STATE: Layout = {
    "trip": 1,  # the four pins
    "alarm": 1,
    "healthy": 1,
    "test_mode": 1,
    "test_drives_pins": 1,
    "operated": 1,  # the core has tripped, whether or not that reached the pin
    "warm": 1,
    "stalled": 1,
    "converter_faults": len(CONVERTER_FAULTS),
    "ct_alarm": 1,
    "vt_alarm": 1,
    "recording": 1,
    "record_ready": 1,  # the `record_` fields are of the oldest
    "cause": 14,  # the flags of the sample that tripped
    "record_wrapped": 1,  # the whole ring is valid, not just the words before `record_end`
    "record_outdated": 1,  # the settings have changed since the trip
    "record_end": 16,
    "missed_events": 8,  # trips since the last recorded one; saturates
    "held_samples": 8,  # samples that have left the core untripped; wraps
    "bad_frames": 8,  # wraps
    "records": 4,  # how many wait
    "bay_cause": 4,  # more of `cause`: the elements beside the scheme
    "offset_alarm": 1,
    "volts_per_hertz_alarm": 1,
}
STATE_ALARMS = ("ct_alarm", "vt_alarm", "offset_alarm", "volts_per_hertz_alarm")

# The page of measurements holds the core's words by slot, less this many low bits, and then the identity.
# measurement_page.py has the exceptions.
MEASUREMENT_SHIFT = 3
MEASUREMENT_LAYOUT = 1  # raise this if settings/words.py ever moves a phasor's slot
BAY_MEASUREMENT_LAYOUT = 2  # with further CT sets or neutrals, which a host that knows only 1 would misread
SAMPLE_COUNT_ADDRESS, SAMPLE_COUNT_BITS = 239, 12  # which sample the words are of; wraps
IDENTITY_ADDRESS = 240
IDENTITY: Layout = {
    "samples_per_cycle": 16,
    "windings": 16,
    "schemes": 16,  # a bit for each code of the relay.scheme register
    "clock_hz": 32,
    "measurement_layout": 16,
    "record_pages": 16,
    "record_row_words": 16,
    "register_pages": 16,  # 0 on boards from before there were pages, which have one
    "user_scheme": 16,  # the `interface_check` of the scheme from a file, if there is one
    "record_slots": 4,  # 0 on boards that keep one record, and have no directory, TRIGGER or sample count
    "tick_bits": 6,  # a tick of uptime is 2 to this power clocks
    "source_page": 1,
    "undoes_wiring": 1,  # 0 on boards that take only three CTs in star, in ABC rotation
    "further_sets": 2,
    "neutrals": 1,
    "volts_per_hertz": 1,
    "tracks_frequency": 1,
}

# A row of the record is a sample's counts, and then this.
ROW_END: Layout = {
    "flags": 32,
    "triggered": 1,
    "operated": 1,
    "armed": 1,
    "test_mode": 1,
    "scheme": 3,
    "manual": 1,  # with `triggered`: by TRIGGER, and no trip has begun since
}
CYCLES_BEFORE_TRIGGER, CYCLES_AFTER_TRIGGER = 4, 12
MOST_RECORDS = 4

# An entry of the directory starts with these registers, as they were: the relay's, the label and the inputs'.
ENTRY_WORDS = PAGE_WORDS // MOST_RECORDS
ENTRY_REGISTERS = range(80, 136)
ANNEX_REGISTERS = range(256, 312)  # likewise in the annex: those of further CT sets and neutrals
ENTRY_TRIGGER = 56  # three words: the uptime at the trigger
ENTRY_NOW = 60  # likewise, in the first entry only: the uptime as the page is read
ENTRY_RING = 63
RING: Layout = {"end": 15, "wrapped": 1}
UPTIME_BITS = 40


def words_in(layout: Layout) -> int:
    return -(-sum(layout.values()) // WORD_BITS)


def interface_check(config: Config) -> int:
    """Changes with the settings and flags of a user's scheme, which a host and a board must agree on."""
    for spec in map(scheme_spec, filter(is_scheme_file, config.schemes)):
        registers = [(register.name, register.format.fraction) for register in spec.registers]
        # The release's check knew no offset alarm.
        flags = {name: bit for name, bit in spec.flag_bits.items() if name != OFFSET_ALARM.name}
        return zlib.crc32(repr((registers, flags)).encode()) % (1 << WORD_BITS)
    return 0


def has_added_inputs(config: Config) -> bool:
    return bool(config.further_sets or config.neutrals)


def measurement_layout(config: Config) -> int:
    return BAY_MEASUREMENT_LAYOUT if has_added_inputs(config) else MEASUREMENT_LAYOUT


def row_words(config: Config) -> int:
    return config.channels + words_in(ROW_END)


def pack(layout: Layout, **fields: int) -> list[int]:
    """The words of a layout. A field that is not given is zero."""
    whole = 0
    for name, bits in reversed(list(layout.items())):
        value = fields.pop(name, 0)
        assert 0 <= value < 1 << bits, name
        whole = whole << bits | value
    assert not fields
    return [whole >> WORD_BITS * index & 0xFFFF for index in range(words_in(layout))]


def unpack(layout: Layout, words: list[int]) -> dict[str, int]:
    """The fields at the start of `words`."""
    whole = sum(word << WORD_BITS * index for index, word in enumerate(words[: words_in(layout)]))
    fields = {}
    for name, bits in layout.items():
        whole, fields[name] = divmod(whole, 1 << bits)
    return fields
