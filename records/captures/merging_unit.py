"""Waveforms as merging units would send them."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...settings.loader import parse_settings, with_options
from ...settings.model import Settings
from ...settings.named_inputs import input_label, is_voltage, named_inputs, renamed_windings
from ...settings.process_bus import frames as layout
from ...settings.process_bus.ber import field
from ..record import Record
from ..resampling.resample import relay_waveforms
from .pcap import Integers, pcap_bytes

Stamped = tuple[int, bytes]  # a frame, after its time in nanoseconds

_SAMPLES_PER_CYCLE = 80
_PRIORITY = 4 << 13
_LARGEST = (1 << 31) - 1
_START_NS = 946_684_800 * 1_000_000_000  # 2000-01-01, as for any undated record
_DELAY_NS = 500_000  # from a frame's last sample to its arrival


@dataclass(frozen=True, eq=False)
class MergingUnit:
    """`values` is [sample, value], in counts of 1 mA and 10 mV. `number` gives the addresses and APPID."""

    sv_id: str
    values: Integers
    rate_hz: int
    number: int = 1
    asdus: int = 1
    first_count: int = 0
    quality: tuple[int, ...] = (0, 0, 0, layout.QUALITY_DERIVED) * 2
    conf_rev: int = 1
    synch: int = layout.GLOBAL_CLOCK
    simulated: bool = False
    tagged: bool = True

    def _asdus(self) -> Iterator[bytes]:
        words = np.stack(np.broadcast_arrays(self.values, self.quality), axis=-1).astype(">i4")
        name = field(layout.SV_ID, self.sv_id.encode())
        state = field(layout.CONF_REV, self.conf_rev.to_bytes(4)) + field(layout.SYNCH, bytes([self.synch]))
        for number, row in enumerate(words, self.first_count):
            count = field(layout.COUNT, (number % self.rate_hz).to_bytes(2))
            yield field(layout.ASDU, name + count + state + field(layout.SAMPLES, row.tobytes()))

    def frames(self) -> list[Stamped]:
        """Each frame, after the time of its last sample in nanoseconds from the first."""
        addresses = bytes([1, 0x0C, 0xCD, 4, 0, self.number, 2, 0, 0, 0, 0, self.number])
        addresses += struct.pack(">HH", layout.VLAN, _PRIORITY) * self.tagged
        asdus, frames = list(self._asdus()), []
        for end in range(self.asdus, len(asdus) + 1, self.asdus):
            sequence = field(layout.SEQUENCE, b"".join(asdus[end - self.asdus : end]))
            pdu = field(layout.PDU, field(layout.ASDU_COUNT, bytes([self.asdus])) + sequence)
            header = layout.SAMPLED_VALUES, 0x4000 + self.number, layout.HEADER_BYTES + len(pdu)
            frame = addresses + struct.pack(">5H", *header, self.simulated << 15, 0) + pdu
            frames.append(((end - 1) * 1_000_000_000 // self.rate_hz, frame))
        return frames


def _sv_id(unit: int) -> str:
    return f"R87MU0{unit + 1}01"


def merging_units(record: Record, settings: Settings) -> tuple[list[MergingUnit], Settings]:
    """A 9-2LE stream for each CT set, and the settings that subscribe to them.

    A winding's own stream has its voltages, and as In its neutral CT if it has one.
    """
    paced = with_options(settings, "relay", samples_per_cycle=_SAMPLES_PER_CYCLE)
    samples = relay_waveforms(record, paced).samples
    values = np.zeros((len(settings.nameplate.ct_sets), len(samples), len(layout.VALUE_NAMES)))
    quality = np.tile(MergingUnit.quality, (len(values), 1))
    names = {}
    for named in named_inputs(settings.nameplate):
        word = named.word
        unit, place = (
            int(input_label(word)[-1]) - 1,
            layout.VALUE_NAMES.index(input_label(word)[:2].capitalize()),
        )
        step = layout.VOLTS_PER_COUNT if is_voltage(word) else layout.AMPERES_PER_COUNT
        values[unit, :, place] = samples[:, settings.inputs.index(word)] * named.base / step
        quality[unit, place], names[word] = 0, f"{_sv_id(unit)}/{layout.VALUE_NAMES[place]}"
    for unit, place in np.argwhere(quality):
        values[unit, :, place] = values[unit, :, place - 3 : place].sum(axis=1)
    counts = np.clip(np.rint(values), -_LARGEST, _LARGEST).astype(np.int64)
    units = [
        MergingUnit(_sv_id(unit), own, paced.sample_rate_hz, unit + 1, quality=tuple(quality[unit].tolist()))
        for unit, own in enumerate(counts)
    ]
    tables = renamed_windings(settings, names)
    for table in (each for winding in tables for each in (winding, *winding.get("ct_set", ()))):
        table.pop("values", None)
    document = {key: value for key, value in settings.document.items() if key != "process-bus"}
    return units, parse_settings(document | {"winding": tables}, settings.source)


def in_order(*streams: Iterable[Stamped]) -> list[Stamped]:
    return sorted((frame for frames in streams for frame in frames), key=lambda frame: frame[0])


def delayed(
    frames: Sequence[Stamped], delay_ms: float, jitter_ms: float = 0.0, loss: float = 0.0, seed: int = 0
) -> list[Stamped]:
    """The frames after a network that adds up to `jitter_ms` to its delay, and loses this share of them."""
    rng = np.random.default_rng(seed)
    late_ns, kept = (delay_ms + jitter_ms * rng.random(len(frames))) * 1e6, rng.random(len(frames)) >= loss
    return [
        (at + int(by), frame) for (at, frame), by, keep in zip(frames, late_ns, kept, strict=True) if keep
    ]


def capture_bytes(units: Iterable[MergingUnit]) -> bytes:
    """A pcap file of what the units send."""
    frames = in_order(*(unit.frames() for unit in units))
    return pcap_bytes((_START_NS + _DELAY_NS + time_ns, frame) for time_ns, frame in frames)
