"""Which addresses each group of registers has. They are released: add to them, and never move one.

Page 0 is in every build. A build holds a later page only if something in it needs that page, or one beyond.
"""

from collections.abc import Iterable

from .errors import InputError

PAGE_BITS = 8
PAGE_REGISTERS = 1 << PAGE_BITS
MOST_PAGES = 4
ADDRESS_BITS = (MOST_PAGES * PAGE_REGISTERS - 1).bit_length()

# Each scheme's comparator settings: 16 addresses, from a multiple of 16.
CHARACTERISTICS = {
    "combined": range(0, 16),
    "harmonic": range(16, 32),
    "third-difference": range(32, 48),
    "adaptive": range(48, 64),
    "fcdp": range(64, 80),
    "user": range(512, 528),
}
GROUPS = {
    "relay": range(80, 91),
    "label": range(91, 96),  # see label.py
    "input": range(96, 132),
    "matrix": range(132, 144),
    "harmonic": range(144, 148),
    "third-difference": range(148, 152),
    "adaptive": range(152, 162),
    "wiring": range(162, 180),
    "fcdp": range(180, 204),
    "combined": range(204, 256),
    # Page 1 is kept for the bay: further CT sets, neutral CTs, and the elements beside a scheme.
    "bay": range(256, 400),
    "earth-fault": range(400, 432),
    "volts-per-hertz": range(432, 464),
    "tracking": range(464, 480),
    "user": range(528, 592),
    "process-bus": range(768, 1024),
}


def pages_for(groups: Iterable[str]) -> int:
    return max((GROUPS[group][-1] // PAGE_REGISTERS + 1 for group in groups if group in GROUPS), default=1)


def require_no_overlap() -> None:
    owners: dict[int, str] = {}
    for kind, allotted in (("characteristic", CHARACTERISTICS), ("registers", GROUPS)):
        for group, addresses in allotted.items():
            for address in addresses:
                if address >> ADDRESS_BITS:
                    raise InputError(f"address {address} of the {group} {kind} is beyond the last page")
                if address in owners:
                    raise InputError(f"address {address} is allotted to {owners[address]} and {group} {kind}")
                owners[address] = f"{group} {kind}"
