"""What a board's registers say of how its inputs are wired."""

from collections.abc import Mapping

from ...settings.bay_registers import share_register
from ...settings.config import MAX_WINDINGS
from ...settings.named_inputs import is_voltage
from ...settings.nameplate import CT_CONNECTIONS
from ...settings.words import NEUTRAL, Word


def ct_connection(registers: Mapping[str, int], ct_set: int) -> str:
    """`ct_set` counts from 1."""
    return CT_CONNECTIONS[(registers["relay.ct_connections"] >> 2 * (ct_set - 1) & 3) % len(CT_CONNECTIONS)]


def winding_of(word: Word, registers: Mapping[str, int]) -> int:
    """From 0."""
    if word.quantity == NEUTRAL:
        return word.phase
    number = int(word.quantity[-1])
    shares = [registers.get(share_register(number, winding + 1), 0) for winding in range(MAX_WINDINGS)]
    return number - 1 if is_voltage(word) or max(shares) <= 0 else shares.index(max(shares))
