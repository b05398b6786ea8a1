"""Whatever would land on an address or slot in use stops the Verilog from being generated."""

import dataclasses

import pytest

from relay87.hdl import schemes
from relay87.hdl.core import Core
from relay87.hdl.verilog import to_verilog
from relay87.settings import addresses, registers
from relay87.settings.config import Config
from relay87.settings.errors import InputError
from relay87.settings.schemes import all_specs, scheme_spec

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def assert_refused(cause):
    for cached in (registers.register_map, schemes.microcode):
        cached.cache_clear()
    with pytest.raises(InputError, match=cause):
        to_verilog(Core(Config(schemes=("fcdp",))), "core")


@pytest.mark.parametrize(
    ("table", "group", "allotted", "cause"),
    [
        (
            addresses.CHARACTERISTICS,
            "sixth",
            range(80, 96),
            "80 is allotted to sixth characteristic and relay",
        ),
        (addresses.GROUPS, "sixth", range(250, 260), "250 is allotted to combined registers and sixth"),
        (addresses.GROUPS, "sixth", range(1024, 1030), "beyond the last page"),
        (addresses.GROUPS, "fcdp", range(180, 182), r"register fcdp\.\w+ has no address"),
    ],
)
def test_an_overlap_of_addresses_is_an_error(table, group, allotted, cause, monkeypatch):
    monkeypatch.setitem(table, group, allotted)
    assert_refused(cause)


def test_a_sixth_scheme_with_no_addresses_is_an_error(monkeypatch):
    sixth = dataclasses.replace(scheme_spec("harmonic"), name="sixth")
    monkeypatch.setattr(registers, "all_specs", lambda: [*all_specs(), sixth])
    assert_refused("register sixth.pickup has no address")


def test_more_words_than_slots_is_an_error(monkeypatch):
    monkeypatch.setattr(schemes, "slot_bits", lambda _: 7)
    assert_refused(r"fcdp: its words and monitors need \d+ slots, of 128")
