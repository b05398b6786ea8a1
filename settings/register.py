"""One 16-bit register, and how its value follows from the settings."""

from collections.abc import Callable
from dataclasses import dataclass

from .formats import Format
from .model import Settings


@dataclass(frozen=True)
class Register:
    name: str
    format: Format
    doc: str
    value: Callable[[Settings], float]
