"""The elements that run beside any scheme, as equations that follow its own."""

from ..sequencer.program import Program
from . import earth_fault, volts_per_hertz


def equations(p: Program) -> None:
    if p.config.neutrals:
        earth_fault.equations(p)
    if p.config.volts_per_hertz:
        volts_per_hertz.equations(p)
