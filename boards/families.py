"""What differs between the iCE40 and the ECP5: the PLL, the pins' manners, and the tools' arguments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth import Const, Instance, Module, Signal
from amaranth.lib import io

_ECP5_DETECTOR_HZ = 12_500_000


def _ice40_pll(m: Module, pad: Any, input_hz: int, clock_hz: int, clock: Signal, locked: Signal) -> None:
    for shift in range(1, 7):
        oscillator_hz = clock_hz << shift
        if 533e6 <= oscillator_hz <= 1066e6 and oscillator_hz % input_hz == 0:
            break
    else:
        raise ValueError(f"the PLL cannot make {clock_hz} Hz from {input_hz} Hz")
    m.submodules.pll = Instance(
        "SB_PLL40_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=0,
        p_DIVF=oscillator_hz // input_hz - 1,
        p_DIVQ=shift,
        p_FILTER_RANGE=1,  # for a phase detector below 17 MHz
        i_PACKAGEPIN=pad.io,
        i_RESETB=Const(1),
        i_BYPASS=Const(0),
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def _ecp5_pll(m: Module, pad: Any, input_hz: int, clock_hz: int, clock: Signal, locked: Signal) -> None:
    # The feedback runs at the phase detector's rate, which leaves the oscillator free to suit `clock`.
    candidates = [n * clock_hz for n in range(1, 129) if n * clock_hz % _ECP5_DETECTOR_HZ == 0]
    oscillator_hz = min(candidates, key=lambda hz: abs(hz - 600e6))
    if input_hz % _ECP5_DETECTOR_HZ or not 400e6 <= oscillator_hz <= 800e6:
        raise ValueError(f"the PLL cannot make {clock_hz} Hz from {input_hz} Hz")
    feedback = Signal()
    feedback_divider, divider = oscillator_hz // _ECP5_DETECTOR_HZ, oscillator_hz // clock_hz
    m.submodules.oscillator = oscillator = io.Buffer("i", pad)
    m.submodules.pll = Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=input_hz // _ECP5_DETECTOR_HZ,
        p_CLKFB_DIV=1,
        p_FEEDBK_PATH="CLKOP",
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=feedback_divider,
        p_CLKOP_CPHASE=feedback_divider - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=divider,
        p_CLKOS_CPHASE=divider - 1,
        i_CLKI=oscillator.i,
        i_CLKFB=feedback,
        i_RST=Const(0),
        i_STDBY=Const(0),
        o_CLKOP=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    pll: Callable[[Module, Any, int, int, Signal, Signal], None]
    # A blank iCE40 pulls its pins up and a blank ECP5 pulls them down. That level must mean "no trip".
    outputs_active_low: bool
    pin_attributes: Mapping[str, Any]
    pull_up: Mapping[str, Any]
    synthesis: tuple[str, ...]  # Yosys's commands
    constraints: str  # the file's suffix, which is also nextpnr's flag
    layout_flag: str
    packer: tuple[str, ...]
    bitstream_suffix: str
    resources: Mapping[str, str]  # our names for nextpnr's


ICE40 = Family(
    name="ice40",
    pll=_ice40_pll,
    outputs_active_low=True,
    pin_attributes={"IO_STANDARD": "SB_LVCMOS"},
    pull_up={"PULLUP": 1},
    # Yosys 0.71 lets a block RAM's undefined bits spoil the defined ones beside them, which corrupts
    # any ROM that does not fill its width. So they are zeroed before that step.
    synthesis=(
        "synth_ice40 -dsp -run :map_ram",
        "memory_libmap -lib +/ice40/brams.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        # The part is short of cells and not of time: carry chains for long sums, and a mapping for area.
        "maccmap -unmap",
        "scratchpad -set abc9.D 45000",
        "scratchpad -copy abc9.script.flow2 abc9.script",
        "synth_ice40 -dsp -run map_ram:",
    ),
    constraints="pcf",
    layout_flag="--asc",
    packer=("icepack",),
    bitstream_suffix=".bin",
    resources={
        "logic": "ICESTORM_LC",
        "multipliers": "ICESTORM_DSP",
        "block_ram": "ICESTORM_RAM",
        "spram": "ICESTORM_SPRAM",
    },
)
ECP5 = Family(
    name="ecp5",
    pll=_ecp5_pll,
    outputs_active_low=False,
    pin_attributes={"IO_TYPE": "LVCMOS33"},
    pull_up={"PULLMODE": "UP"},
    synthesis=("synth_ecp5 -nowidelut",),  # smaller, and about 5 % faster
    constraints="lpf",
    layout_flag="--textcfg",
    packer=("ecppack", "--compress"),
    bitstream_suffix=".bit",
    resources={
        "logic": "TRELLIS_COMB",
        "flip_flops": "TRELLIS_FF",
        "multipliers": "MULT18X18D",
        "block_ram": "DP16KD",
    },
)
