"""The elements that run beside any scheme."""

from ..arithmetic import Shown
from ..front_end import FrontEnd
from . import earth_fault, volts_per_hertz


def run(words: FrontEnd) -> dict[str, Shown]:
    """The flags and monitors of those that are built in, by name."""
    named: dict[str, Shown] = {}
    if words.config.neutrals:
        named |= earth_fault.run(words)
    if words.config.volts_per_hertz:
        named |= volts_per_hertz.run(words)
    return named
