"""Traffic for the process bus: two merging units on a loaded transformer, and what networks do to it."""

import shutil
import subprocess
import zlib
from dataclasses import replace

import numpy as np
import pytest
from open61850.goose import decode_goose_frame

from relay87.records.captures.merging_unit import MergingUnit, in_order
from relay87.records.captures.pcap import pcap_bytes
from relay87.records.captures.reader import capture_record
from relay87.settings.loader import parse_settings
from relay87.settings.process_bus.goose import members

MS = 1_000_000  # nanoseconds
NAMES = ("HV_MU0101", "LV1")


def bus_settings(frequency_hz=50, names=NAMES, **options):
    windings = [
        {"kv": kv, "currents": [f"{name}/I{p}" for p in "abc"], "voltages": [f"{name}/V{p}" for p in "abc"]}
        for kv, name in zip((220, 110), names, strict=True)
    ]
    transformer = {"mva": 100, "vector_group": "YNyn0", "leakage_pu": 0.12}
    document = {"frequency_hz": frequency_hz, "transformer": transformer, "winding": windings}
    return parse_settings(document | {"process-bus": options})


def units(settings, seconds, through_pu=1.0, fault_s=None, fault_pu=5.0, **fields):
    """The streams of a through current, with an internal fault from `fault_s` on."""
    rate_hz = settings["process-bus"]["rate_hz"]
    time_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    angle = 2 * np.pi * (settings.nameplate.frequency_hz * time_s - np.arange(3) / 3)
    wave = np.sin(angle)
    fault = 0 if fault_s is None else fault_pu * wave * (time_s >= fault_s) * [1, 0, 0]
    made = []
    currents = through_pu * wave + fault, -through_pu * wave
    for number, (winding, current) in enumerate(zip(settings.nameplate.windings, currents, strict=True), 1):
        amperes, volts = current * winding.base_a, np.cos(angle) * winding.base_v
        values = (
            np.column_stack([amperes * 1000, 0 * time_s, volts * 100, 0 * time_s]).round().astype(np.int64)
        )
        name = winding.currents[0].key.rpartition("/")[0]
        made.append(MergingUnit(name, values, rate_hz, number, **fields))
    return made


def between(unit, start_s, end_s, **changes):
    """A unit's frames, which have `changes` from `start_s` to `end_s`."""
    pairs = zip(unit.frames(), replace(unit, **changes).frames(), strict=True)
    return [changed if start_s <= usual[0] / 1e9 < end_s else usual for usual, changed in pairs]


def without(frames, start_s, end_s):
    return [frame for frame in frames if not start_s <= frame[0] / 1e9 < end_s]


def capture(*streams):
    return capture_record(pcap_bytes(in_order(*streams)), "test.pcap")


def with_check(frame):
    return frame + zlib.crc32(frame).to_bytes(4, "little")


def mangled(frame, rng):
    """The frame with a few bytes changed, lost or added, mostly among its tags and lengths."""
    changed = bytearray(frame)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(12, 64 if rng.random() < 0.8 else len(frame)))
        special = (
            0,
            1,
            0x30,
            0x60,
            0x80,
            0x81,
            0x82,
            0x87,
            0xA2,
            0xFF,
            frame[at] + 1 & 255,
            frame[at] - 1 & 255,
        )
        value = int(rng.choice(special) if rng.random() < 0.7 else rng.integers(256))
        changed[at : at + int(rng.random() < 0.9)] = bytes([value] * (rng.random() < 0.9))
    return bytes(changed)


def nuisances(frames, count, rng):
    """Frames with check sequences, near those of `frames`: damaged, truncated, repeated, early or foreign."""
    made = []
    for kind, index in zip(rng.integers(6, size=count), rng.integers(len(frames), size=count), strict=True):
        time_ns, frame = frames[index]
        time_ns += int(rng.integers(-2 * MS, 2 * MS))
        if kind == 0:
            sent = mangled(frame, rng) + with_check(frame)[-4:]
        elif kind == 1:
            sent = with_check(frame[: rng.integers(14, len(frame) - 4)])
        elif kind == 2:
            sent = with_check(frame)
        elif kind == 3:
            time_ns, sent = time_ns + int(rng.integers(20 * MS, 100 * MS)), with_check(frame)
        elif kind == 4:
            other = frame.replace(b"MU0101", b"MU0102").replace(b"LV1", b"LV2")
            sent = with_check(other[:-64] + rng.bytes(64))
        else:
            sent = with_check(
                rng.bytes(12) + rng.choice([b"\x08\x01", b"\x88\xba", b"\x88\xb8"]) + rng.bytes(60)
            )
        made.append((min(max(time_ns, 0), frames[-1][0]), sent))
    return made


def tshark_fields(path, *fields):
    """A row for each frame. Repeated fields are joined by commas."""
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    flags = ["-o", "sv.decode_data_as_phsmeas:TRUE", "-T", "fields", *(f"-e{field}" for field in fields)]
    done = subprocess.run(["tshark", "-n", "-r", path, *flags], capture_output=True, text=True, check=True)
    return [line.split("\t") for line in done.stdout.splitlines()]


def goose_state(frame, bay=False):
    """The PDU as open61850 decodes it under its strictest rules, and the names of what is set."""
    pdu = decode_goose_frame(frame, strict=True)[1]
    entries = zip(members(bay), pdu.all_data, strict=True)
    return pdu, {member.name for member, entry in entries if entry.value is True}
