"""Settings and registers for a relay whose samples come from the process bus."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..addresses import GROUPS
from ..label import labelled_image
from ..loader import parse_settings
from ..model import Settings
from ..registers import register_image
from . import TABLE
from .registers import REGISTERS

PAGE = slice(GROUPS[TABLE].start, GROUPS[TABLE].stop)
_CONVERTER_KEYS = (
    *("current_range_a", "current_gain", "current_offset"),
    *("voltage_range_v", "voltage_gain", "voltage_offset"),
    *("neutral_range_a", "neutral_gain", "neutral_offset"),
)


def _uncalibrated(table: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in table.items() if key not in _CONVERTER_KEYS}
    return kept | ({"ct_set": list(map(_uncalibrated, table["ct_set"]))} if "ct_set" in table else {})


@lru_cache(maxsize=16)
def on_process_bus(settings: Settings) -> Settings:
    """There are no converters to calibrate, and the streams may be slower than the relay."""
    document = dict(settings.document)
    document["winding"] = list(map(_uncalibrated, document["winding"]))
    if settings[TABLE]["rate_hz"] < settings.sample_rate_hz:
        document["combined"] = {"input_rate_hz": settings[TABLE]["rate_hz"], **document.get("combined", {})}
    return parse_settings(document, settings.source)


def bus_values(settings: Settings) -> dict[str, int]:
    """The registers of the process bus alone."""
    return {f"{TABLE}.{register.name}": int(register.value(settings)) for register in REGISTERS}


def bus_page(settings: Settings) -> list[int]:
    return register_image(bus_values(settings))[PAGE]


def with_bus_page(image: list[int], page: list[int]) -> list[int]:
    return image[: PAGE.start] + [0] * (PAGE.start - len(image)) + page


def bus_image(settings: Settings, scheme: str) -> list[int]:
    """The power-on image of a build with the process bus."""
    return with_bus_page(labelled_image(on_process_bus(settings), scheme), bus_page(settings))
