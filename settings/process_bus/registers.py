"""The registers of the process bus. They are numbered by position: add at the end, never reorder."""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import partial

from ..bay_registers import input_name
from ..config import Config
from ..formats import INTEGER, REGISTER_BITS
from ..model import Settings
from ..protocol import pack
from ..register import Register
from ..words import NEUTRAL, Word, input_words
from . import MAX_STREAMS, PHASE_STEPS, TABLE
from .goose import MOST_HEAD_BYTES, head, publishes_bay
from .subscription import subscription

SOURCE = {"index": 5, "stream": 3, "shift": 6}
_QUANTITIES = ("ct1", "ct2", "ct3", "v1", "v2", "v3", "ct4", "ct5", NEUTRAL)
INPUTS = [input_name(Word(quantity, phase)) for quantity in _QUANTITIES for phase in range(3)]
HEAD_WORDS = MOST_HEAD_BYTES // 2


def input_names(config: Config) -> list[str]:
    """The input that each word of the core's sample is."""
    return list(map(input_name, input_words(config)))


def _bits(name: str, doc: str, value: Callable[[Settings], int]) -> Register:
    """A register that holds the low 16 bits of `value`."""
    half = 1 << REGISTER_BITS - 1
    return Register(name, INTEGER, doc, lambda settings: (value(settings) + half) % (2 * half) - half)


def _option(name: str) -> Register:
    return _bits(name, f"`{name}`.", lambda settings: int(settings[TABLE][name]))


def _wait(settings: Settings) -> int:
    return math.ceil(settings[TABLE]["wait_ms"] * settings[TABLE]["rate_hz"] / 1000) + 1


_GENERAL = (
    _bits("streams", "Bit s-1 is set for each stream s.", lambda s: (1 << len(subscription(s).streams)) - 1),
    _option("rate_hz"),
    _bits(
        "step",
        f"The relay's sample period, in {PHASE_STEPS}ths of a stream's.",
        lambda s: PHASE_STEPS * s[TABLE]["rate_hz"] // s.sample_rate_hz,
    ),
    _bits("wait", "A sample is overdue when a stream has more than this many waiting.", _wait),
    _bits("learns_conf_rev", "1 without `conf_rev`.", lambda s: not subscription(s).conf_revs),
    _bits("needs_global_clock", '1 with `clock = "global"`.', lambda s: s[TABLE]["clock"] == "global"),
    _option("test_mode"),
    _option("goose_conf_rev"),
    _option("first_repeat_ms"),
    _option("heartbeat_ms"),
    _bits(
        "head_bytes", "The length of the GOOSE frame's head; 0 publishes nothing.", lambda s: len(head(s)[0])
    ),
    _bits("life_at", "Where timeAllowedToLive is in the head.", lambda s: head(s)[1]),
)


def name_code(sv_id: str) -> int:
    return zlib.crc32(sv_id.encode("latin-1"))


def _stream_number(settings: Settings, stream: int, name: str, shift: int) -> int:
    subscribed = subscription(settings)
    numbers = subscribed.conf_revs if name == "conf_rev" else [name_code(text) for text in subscribed.streams]
    return numbers[stream] >> shift if stream < len(numbers) else 0


def _stream_registers(stream: int) -> Iterator[Register]:
    for name, what in (("id", "the CRC-32 of its svID"), ("conf_rev", "its confRev")):
        for half, shift in (("low", 0), ("high", REGISTER_BITS)):
            value = partial(_stream_number, stream=stream, name=name, shift=shift)
            yield _bits(f"stream{stream + 1}_{name}_{half}", f"The {half} half of {what}.", value)


def _input_registers(name: str) -> Iterator[Register]:
    def gain(settings: Settings) -> int:
        source = subscription(settings).sources.get(name)
        return source.gain if source else 0

    def place(settings: Settings) -> int:
        source = subscription(settings).sources.get(name)
        return pack(SOURCE, index=source.index, stream=source.stream, shift=source.shift)[0] if source else 0

    yield _bits(f"{name}_gain", "Quarter counts are value x gain / 2^(shift + 1); 0 if unused.", gain)
    yield _bits(f"{name}_source", "Bits 0-4 the value's place, 5-7 its stream, 8-13 the shift.", place)


def _head_word(settings: Settings, word: int) -> int:
    return int.from_bytes(head(settings)[0][2 * word : 2 * word + 2], "little")


REGISTERS = (
    *(
        _bits(
            f"head{word}",
            "From here on, the GOOSE frame's head, low byte first.",
            partial(_head_word, word=word),
        )
        for word in range(HEAD_WORDS)
    ),
    *_GENERAL,
    *(register for stream in range(MAX_STREAMS) for register in _stream_registers(stream)),
    *(register for name in INPUTS for register in _input_registers(name)),
    _bits("publishes_bay", "1: the message ends with 87N and volts per hertz.", publishes_bay),
)
