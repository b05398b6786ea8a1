"""The signatures and small helpers that the blocks share."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed, tracer
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...settings.addresses import ADDRESS_BITS, PAGE_REGISTERS
from ...settings.formats import PHASOR_BITS, REGISTER_BITS, SAMPLE_BITS, WORD
from ...settings.spec import FLAG_BITS

SAMPLE = signed(SAMPLE_BITS)
PHASOR = signed(PHASOR_BITS)
SEQUENCER_WORD = signed(WORD.bits)
SLOT_BITS = 8  # but for a large bay: see `slot_bits`

CHANNEL = data.StructLayout({"value": SAMPLE, "harmonics": 1, "last": 1})
VERDICT = data.StructLayout({"flags": FLAG_BITS, "trip": 1, "armed": 1})

# A register arrives a clock after its address. Blocks take turns, and drive address 0 when it is not theirs.
SETTINGS_PORT = wiring.Signature({"address": Out(ADDRESS_BITS), "data": In(signed(REGISTER_BITS))})


def slot_word(slot_bits: int) -> data.StructLayout:
    return data.StructLayout({"value": SEQUENCER_WORD, "slot": slot_bits})


SLOT_WORD = slot_word(SLOT_BITS)


def register_word(pages: int = 1) -> data.StructLayout:
    """The address is as wide as the build needs, so a build of one page has the released ports."""
    return data.StructLayout({"value": REGISTER_BITS, "address": range(pages * PAGE_REGISTERS)})


def broadcast(shape: Any) -> stream.Signature:
    """A stream that nothing can stall."""
    return stream.Signature(shape, always_ready=True)


def fits(value: Value, bits: int) -> Value:
    """Whether a signed `value` needs no more than `bits` bits."""
    top = value[bits - 1 :]
    return top.all() | ~top.any()


def limit(value: Value, bits: int) -> Value:
    """The number of `bits` bits that is farthest out on the side of a signed `value`."""
    return Cat((~value[-1]).replicate(bits - 1), value[-1])


def saturate(value: Value, bits: int) -> Value:
    """A signed `value`, limited to `bits` bits."""
    return Mux(fits(value, bits), value[:bits], limit(value, bits)).as_signed()


def stage(m: Module, value: Any, clocks: int = 1, *, reset: bool = False, name: str | None = None) -> Signal:
    """`value`, some clocks later. Data needs no reset, and packs into DSP blocks only without one.

    The register takes `name`, or else that of the variable which the result alone is assigned to, or else
    `value`'s own with `_delayed`. Those before it end in `_in1`, `_in2`: the clocks still to go.
    """
    source = Value.cast(value)
    delayed = f"{source.name}_delayed" if isinstance(source, Signal) else "delayed"
    name = name or tracer.get_var_name(default=delayed)
    decoder = getattr(source, "decoder", None)
    for to_go in reversed(range(clocks)):
        own_name = f"{name}_in{to_go}" if to_go else name
        register = Signal(value.shape(), reset_less=not reset, name=own_name, decoder=decoder)
        m.d.sync += register.eq(value)
        value = register
    return value


def wired_register(m: Module, registers: Any, address: Any, shape: Any, *, name: str | None = None) -> Signal:
    """Hold one register in flip-flops, from the stream of all of them that follows a restart.

    It takes `name`, or else that of the variable which the result alone is assigned to.
    """
    value = Signal(shape, name=name or tracer.get_var_name(default="setting"))
    with m.If(registers.valid & (registers.payload.address == address)):
        m.d.sync += value.eq(registers.payload.value)
    return value
