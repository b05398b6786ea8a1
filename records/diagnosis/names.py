"""What a channel's name says, in the styles and languages of recorders.

Names are compared as `latin_capitals`, so the Russian marks for high, medium and low read BH, CH and HH.
"""

import re
from typing import NamedTuple

from ..record import Channel
from ..resampling.channels import latin_capitals
from ..resampling.units import CURRENT, VOLTAGE, has_no_unit, parse_unit

UNKNOWN = "unknown"  # a quantity that neither a unit nor a name gives
PHASE_LETTERS = (
    *map(tuple, ("ABC", "RST", "UVW", "RYB", "RWB", "XYZ", "A\u0411B", "\u0416\u0417K", "ABV")),
    ("RED", "YELLOW", "BLUE"),
    ("RED", "WHITE", "BLUE"),
)
PHASE_MARKS = (*PHASE_LETTERS, ("1", "2", "3"), ("0", "4", "8"))
DELTA_MARKS = {
    "delta-ab": (("AB", "BC", "CA"), ("A-B", "B-C", "C-A"), ("A-IB", "B-IC", "C-IA"), ("RS", "ST", "TR")),
    "delta-ac": (("AC", "BA", "CB"), ("A-C", "B-A", "C-B"), ("A-IC", "B-IA", "C-IB"), ("RT", "SR", "TS")),
}
TERTIARY = 3  # as a label's side
_LONGEST_NAME = 128


def _words(words: str, others: str = "") -> re.Pattern[str]:
    """Whole `words`, which may touch a quantity's letter as in IHV and HVI; `others` match anywhere."""
    whole = rf"(?<![A-Z])[IUV]?(?:{words})(?:IL|[IUV])?(?![A-Z])"
    return re.compile(f"{whole}|{others}" if others else whole)


_COMPUTED = _words(
    r"DIFF?|DIFFERENTIAL|BIAS|REST|RESTR|RESTRAINT?|STAB|DC|RMS|MAG|MAGNITUDE|ANG|ANGLE",
    r"(?<![A-Z])I[ _-]?(?:DIFF?|BIAS|REST|STAB)|(?<![A-Z])I(?:D|OP|RT)[ _]?L?[123ABC](?![A-Z\d])"
    r"|(?<![A-Z\d])3[IUV][0O](?![A-Z])|I ?\u0414\u0418\u0424|TOPM|差流|差电流|差动电流|制动|直流",
)
_CURRENT_WORDS = r"CURR?|CURRENTS?|AMPS?|STROM|COURANT|CORRI?ENTE|INTENSIDAD|TOK"
_VOLTAGE_WORDS = r"VOLTS?|VOLTAGES?|SPANNUNG|TENSION|TENSIONE|TENSAO|TENS\u00c3O"
_QUANTITIES = (  # the surer signs first
    (CURRENT, _words(_CURRENT_WORDS, "电流|電流")),
    (VOLTAGE, _words(_VOLTAGE_WORDS, "电压|電圧|HA\u041fP")),
    (CURRENT, re.compile(r"(?<![A-Z])(?:[HML]V)?I[ABCLRSTUVWY]?(?![A-Z])")),
    (VOLTAGE, re.compile(r"(?<![A-Z])(?:[HML]V)?[UV][ABCLRSTUVWY]?N?(?![A-Z])")),
    (CURRENT, re.compile(r"(?<![A-Z])I")),
    (VOLTAGE, re.compile(r"(?<![A-Z])[UV]")),
)
_SIDES = (  # highest voltage first
    _words(r"HV|HIGH|BH", "高压|高壓|高圧|高侧|(?<=变)高"),
    _words(r"MV|MEDIUM|CH(?![ _-]?\d)", "中压|中壓|中侧|(?<=变)中(?!性)"),
    _words(r"LV|LOW|HH", "低压|低壓|低圧|低侧|(?<=变)低"),
    _words(r"TV|TERT?|TERTIARY"),
)
_NUMBERED = r"(?:W|WDG|WINDING|S|SIDE)[ _-]?{}(?!\d)"
_LIKELY_SIDES = (  # these have other meanings too: W1 may be a line, and AT an autotransformer
    _words(r"HS|HT|OS|AT|ALTA|GN|WN|YG|PRIM?|PRIMARY|" + _NUMBERED.format(1), "一次"),
    _words(r"MS|MT|MEDIA|SN|OG|SEC|SECONDARY|" + _NUMBERED.format(2), "二次"),
    _words(r"LS|LT|US|NS|BT|BAJA|BAIXA|DN|NN|AG|" + _NUMBERED.format(3), "三次"),
)
_KV = re.compile(r"(?<![\d.,])(\d{1,4}(?:[.,]\d{1,2})?)[ _]?K[VB](?![A-Z])")
_FILLER = _words(
    rf"{_CURRENT_WORDS}|{_VOLTAGE_WORDS}|[IUV]L?|L|PH|PHASE|FASE|SIDE|BUS|CT|VT",
    r"电流|電流|电压|電圧|母线|相|侧|\d{3,}|[\W_]",
)
_BETWEEN_PHASES = re.compile(
    r"(?<![A-Z])[IUV][ _]?(?:AB|BC|CA|RS|ST|TR|RY|YB|BR|L?[123][ _-]?L[123]|12|21|23|32|31|13)(?![A-Z\d])"
)
_NEUTRAL = re.compile(r"(?<![A-Z])[IUV][ _]?(?:[NGE](?![A-Z])|[0O](?![A-Z\d]))|NEUTRAL|零序")
_STAR_POINT = _words(r"NCT|NEUTRAL|NEUT|GND|GROUND|EARTH|STERNPUNKT|NEUTRE|NEUTRO", "中性点|中性點")
_LETTERED = re.compile(r"(?<![A-Z])[IUV][ _]?[ABC](?![A-Z])")


class Label(NamedTuple):
    """What the name of a set says besides the phase."""

    bay: str = ""  # the rest of the name, without words that every bay has
    side: int | None = None  # lower for a higher voltage
    is_side_sure: bool = False
    kv: float | None = None


def plain_name(channel: Channel) -> str:
    return latin_capitals(channel.name[:_LONGEST_NAME])


def quantity(channel: Channel) -> str | None:
    """CURRENT, VOLTAGE or UNKNOWN; None for anything else, and for what a relay has computed."""
    name = plain_name(channel)
    if _COMPUTED.search(name):
        return None
    if not has_no_unit(channel):
        unit = parse_unit(channel.unit)
        return unit.quantity if unit else None
    return next((kind for kind, pattern in _QUANTITIES if pattern.search(name)), UNKNOWN)


def is_between_phases(name: str) -> bool:
    return _BETWEEN_PHASES.search(name) is not None


def is_neutral(name: str) -> bool:
    return _NEUTRAL.search(name) is not None


def is_star_point(name: str) -> bool:
    """Whether it says more than IN does, which may be the sum of the phases."""
    return _STAR_POINT.search(name) is not None


def neutral_label(name: str) -> Label:
    return read_label(_NEUTRAL.sub(" ", _STAR_POINT.sub(" ", name)))


def has_phase_letter(name: str) -> bool:
    return _LETTERED.search(name) is not None


def is_one_side(first: Label, second: Label) -> bool:
    """As LV1 and LV2 are, or IA1 and IA1X."""
    if first.side is not None:
        return first.side == second.side
    return first.bay[:1].isdigit() and first.bay[:1] == second.bay[:1] and len(first.bay + second.bay) == 3


def read_label(stem: str) -> Label:
    """`stem` is a plain name with a space in place of its phase mark."""
    stated = _KV.search(stem)
    kv = float(stated[1].replace(",", ".")) if stated else None
    kv = kv if kv and 0.05 <= kv <= 1500 else None
    stem = _KV.sub(" ", stem)
    for sides in (_SIDES, _LIKELY_SIDES):
        for side, pattern in enumerate(sides):
            if mark := pattern.search(stem):
                # A digit on the mark, as in LV1 and LV2, counts the branches of that side.
                rest = stem[: mark.start()] + " " + re.sub(r"^侧?-?\d(?!\d)", "", stem[mark.end() :])
                return Label(_FILLER.sub("", rest), side, sides is _SIDES, kv)
    return Label(_FILLER.sub("", stem), kv=kv)
