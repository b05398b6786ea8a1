"""The Verilog writer, held to Amaranth's own back end by proof."""

import re

import pytest
from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, ResetSignal, Signal
from amaranth.hdl import Assert, DriverConflict, IOBufferInstance, IOPort
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from relay87.hdl.core import Core
from relay87.hdl.tracking import Tracker
from relay87.hdl.verilog import to_verilog
from relay87.hdl.verilog.statements import UnsupportedError
from relay87.settings.config import Config
from testbench import ROOT
from testbench.support.equivalence import differences
from testbench.support.random_designs import RandomDesign

# Yosys takes a minute to prepare itself the first time that it runs.
slow = pytest.mark.slow


class Small(wiring.Component):
    a: In(4)
    b: In(4)
    y: Out(4)

    def __init__(self, fill):
        self._fill = fill
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        self._fill(m, self.a, self.b, self.y)
        return m


def two_domains(m, a, b, y):
    """A falling edge, a reset that needs no clock, a transparent memory, and keywords for names."""
    m.domains.other = ClockDomain(clk_edge="neg", async_reset=True)
    m.d.comb += [ClockSignal("other").eq(ClockSignal()), ResetSignal("other").eq(ResetSignal())]
    reg = Signal(4, init=5)
    wire = Signal(4, init=3, reset_less=True)
    m.d.other += [reg.eq(reg + a), wire.eq(reg ^ b)]
    m.submodules.words = words = Memory(shape=4, depth=4, init=[1, 2])
    writer = words.write_port()
    reader = words.read_port(transparent_for=[writer])
    m.d.comb += [writer.addr.eq(a), writer.data.eq(b), writer.en.eq(a[3]), reader.addr.eq(b)]
    m.d.comb += y.eq(reader.data + wire)


@slow
@pytest.mark.parametrize("seed", range(6))
def test_a_random_design_is_the_same_circuit(seed):
    assert differences(RandomDesign(seed)) == []


@slow
@pytest.mark.parametrize(
    "core",
    [
        lambda: Core(Config()),
        lambda: Core(
            Config(24, 3, (str(ROOT / "examples" / "my_scheme.py"),)), range(256), first_word_marker=True
        ),
        lambda: Tracker(Config(24, tracks_frequency=True)),
    ],
    ids=["every scheme", "three windings, a marker and a user's scheme", "the frequency tracker"],
)
def test_the_core_is_the_same_circuit(core):
    assert differences(core()) == []


@slow
@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("reg_ + a", "reg_ - a"), ("wire_ = 4'd3", "wire_ = 4'd2"), ("negedge", "posedge")],
    ids=["as written", "logic", "first value", "edge"],
)
def test_the_proof_finds_a_difference(old, new):
    assert bool(differences(Small(two_domains), lambda verilog: verilog.replace(old, new))) == bool(old)


def test_a_primitive_keeps_its_parameters_and_drives_its_bits():
    def fill(m, a, b, y):
        m.submodules.part = Instance("PART", p_MODE='a "b"', p_MASK=Const(5, 4), i_A=a & b, o_Q=y[1:])

    text = re.sub(r"\s+", " ", to_verilog(Small(fill), "top"))
    assert r"""PART #(.MODE("a \"b\""), .MASK(4'd5)) part ( .A(a & b), .Q(part_q) );""" in text
    assert "assign y[0] = 1'b0; assign y[3:1] = part_q;" in text


def pad(m, a, b, y):
    m.submodules += IOBufferInstance(IOPort(4, name="pad"), i=y)


@pytest.mark.parametrize(
    ("fill", "error"),
    [
        (lambda m, a, b, y: m.d.comb.__iadd__(y.eq(a // b)), UnsupportedError),
        (lambda m, a, b, y: m.d.sync.__iadd__(Assert(a != b)), UnsupportedError),
        (pad, UnsupportedError),
        (lambda m, a, b, y: m.d.comb.__iadd__(a.eq(b)), DriverConflict),
    ],
)
def test_what_it_cannot_write_is_refused(fill, error):
    with pytest.raises(error):
        to_verilog(Small(fill), "top")
