"""A board on a serial port."""

import contextlib
import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...settings import protocol
from ...settings.capacity import BAY_OPTIONS
from ...settings.config import DEFAULT_SCHEME, SCHEME_NAMES, USER_SCHEME, scheme_group
from ...settings.errors import InputError
from ...settings.label import LABEL, labelled_image
from ...settings.model import Settings
from ...settings.process_bus import TABLE
from ...settings.process_bus.image import PAGE, bus_page, on_process_bus, with_bus_page
from ...settings.protocol import ENTRY_REGISTERS, PAGE_WORDS, Command, StatusPage
from ...settings.registers import register_values, registers_in, require_inputs
from ..counts import Stimulus
from ..process_bus.status import stream_status
from .directory import Entry, InForce, Ring, Summary, read_entries, summarise
from .event import Event
from .inputs import Inputs, read_inputs
from .link import ATTEMPTS, Connection, DeviceError, open_port
from .measurements import measurements, overflux, tracked_frequency
from .status import Build, alarms, cause_flags, faults, named, scheme_name, signed, trip_cause

_RECORDING_PATIENCE_S = 20.0  # a virtual board runs slower than real time
_LABEL = slice(LABEL.start, LABEL.stop)
_PAUSES_S = (0, 0.001, 0.003, 0.002, 0.005)  # uneven, so that no adapter's rhythm keeps step with the cycle


@dataclass(frozen=True)
class Injection:
    """The verdict on an injected record, as `Replay` gives it. `recorded`: the trip left an event record."""

    scheme: str
    tripped: bool
    trip_time_s: float | None
    element: str | None
    phases: list[str]
    alarms: list[str]
    recorded: bool


def differences(registers: Mapping[str, int], settings: Settings, scheme: str) -> list[str]:
    """The registers that `scheme` uses and that do not hold what `settings` ask for."""
    unused = tuple(f"{group}." for group in (*SCHEME_NAMES, USER_SCHEME) if group != scheme_group(scheme))
    # What the settings leave out must be off.
    off = {name: 0 for name in registers if not name.startswith(f"{TABLE}.")}
    wanted = off | register_values(settings, scheme, only=True)
    return [
        name
        for name, value in wanted.items()
        if not name.startswith(unused) and registers.get(name, 0) != value
    ]


def _by_name(image: list[int]) -> dict[str, int]:
    held = registers_in(len(image) // PAGE_WORDS)
    return {name: signed(image[address]) for name, (address, _) in held.items()}


def _settings_parameter(**fields: int) -> int:
    return protocol.pack(protocol.SETTINGS_PARAMETER, **fields)[0]


class Device:
    """`port` is an open pyserial port. `state` is the board's as of its last reply."""

    def __init__(self, port: Any) -> None:
        self._connection = Connection(port)
        self.name = self._connection.name
        first = self._connection.request(Command.STATUS)
        self.build, self.state = Build.from_reply(first), first.state

    def _request(self, command: Command, parameter: int = 0, payload: Any = ()) -> list[int]:
        _, self.state, page = self._connection.request(command, parameter, payload)
        return page

    def _require_directory(self, purpose: str) -> None:
        if not self.build.record_slots:
            raise DeviceError(
                f"{self.name}: the board's gateware is of an earlier release, which cannot {purpose}; "
                "update it with `relay87 build --program`"
            )

    def _image(self) -> list[int]:
        pages = (_settings_parameter(page=page) for page in range(self.build.register_pages))
        return [word for page in pages for word in self._request(Command.READ_SETTINGS, page)]

    def registers(self) -> dict[str, int]:
        """The active settings, read back."""
        return _by_name(self._image())

    def active_scheme(self, registers: Mapping[str, int]) -> str | None:
        """None if the board has no settings that can trip."""
        scheme = scheme_name(registers["relay.scheme"])
        return scheme if scheme in self.build.schemes and registers[f"{scheme}.confirm"] else None

    def status(self, scheme_file: str | None = None) -> dict[str, Any]:
        """`scheme_file` names the elements of a user's scheme."""
        registers = self.registers()
        page, scheme, build = self._request(Command.STATUS), self.active_scheme(registers), self.build
        state = self.state
        measuring = scheme is not None and not faults(state)
        found, raised, bus = faults(state), alarms(state), None
        if build.source_page:
            bus = stream_status(self.source_page(), registers)
            # The subscriber blocks the core as a missing converter would.
            found = ["streams_blocked" if name == "converter_missing" else name for name in found]
            raised += [
                f"stream{each['stream']}_{cause}" for each in bus["streams"] for cause in each["alarms"]
            ]
        return {
            "protocol_version": build.protocol_version,
            "samples_per_cycle": build.samples_per_cycle,
            "windings": build.windings,
            "ct_sets": build.config.ct_sets,
            **{name: bool(getattr(build, name)) for name in BAY_OPTIONS},
            "schemes": list(build.schemes),
            "clock_mhz": build.clock_hz / 1e6,
            "scheme": scheme,
            "frequency_hz": registers["relay.frequency_hz"] if scheme else None,
            "healthy": bool(state["healthy"]),
            "warming_up": measuring and not state["warm"],
            "faults": found,
            "alarm": bool(state["alarm"] or (bus and raised)),
            "alarms": raised,
            "test_mode": bool(state["test_mode"]),
            "test_drives_pins": bool(state["test_drives_pins"]),
            "tripped": bool(state["trip"]),
            **trip_cause(named(scheme, scheme_file) if state["trip"] else None, cause_flags(state)),
            "event": "ready" if state["record_ready"] else "recording" if state["recording"] else None,
            "records": self.records_waiting,
            "record_capacity": build.record_capacity,
            "missed_events": state["missed_events"],
            "bad_frames": state["bad_frames"],
            "measurements": measurements(page, build, registers) if measuring else {},
            **(self._bay_status(page, registers, named(scheme, scheme_file)) if measuring else {}),
            **({"process_bus": bus} if bus else {}),
            "registers": registers,
        }

    def _bay_status(
        self, page: list[int], registers: Mapping[str, int], scheme: str | None
    ) -> dict[str, Any]:
        """Only what the build has. The monitors after a user's scheme's own are found only with its file."""
        found: dict[str, Any] = {}
        if not self.build.has_known_layout:
            return found
        if self.build.tracks_frequency and registers["tracking.enabled"]:
            frequency_hz, locked = tracked_frequency(page, self.build, registers)
            found |= {"tracked_frequency_hz": round(frequency_hz, 2), "frequency_locked": locked}
        if registers.get("volts-per-hertz.definite") and scheme and scheme != USER_SCHEME:
            found |= overflux(page, self.build, scheme) if self.build.volts_per_hertz else {}
        return found

    def inputs(self, pages: int = 32) -> Inputs:
        """The frequency, and each input's offset and size, from so many reads of the measurements."""
        self._require_directory("measure offsets and frequency")
        registers, read = self.registers(), []
        for pause_s in itertools.islice(itertools.cycle(_PAUSES_S), pages):
            time.sleep(pause_s)
            read.append(self._request(Command.STATUS))
            if faults(self.state) or self.state["test_mode"] or not self.state["warm"]:
                return Inputs(None, {})
        if not self.build.has_known_layout:
            return Inputs(None, {})
        return read_inputs(read, self.build, registers)

    def source_page(self) -> list[int]:
        """What the source of samples says of itself, on a board whose `build` has a `source_page`."""
        return self._request(Command.STATUS, StatusPage.SOURCE)

    def _end_abandoned_test(self) -> None:
        self._request(Command.STATUS)
        if self.state["test_mode"]:
            self._request(Command.LEAVE_TEST)

    def default_scheme(self) -> str:
        return self.build.schemes[0] if len(self.build.schemes) == 1 else DEFAULT_SCHEME

    def configure(self, settings: Settings, scheme: str) -> bool:
        """Load `settings` and read them back. Returns False if the board had them, and was left alone."""
        self.build.require(settings, scheme)
        self._end_abandoned_test()
        settings = on_process_bus(settings) if self.build.source_page else settings
        return self._load(settings, scheme, for_test=False)

    def has_other_settings(self, settings: Settings, scheme: str) -> bool:
        """Whether the board's differ, as far as it knows them."""
        image = self._image()
        label = image[_LABEL]
        return bool(differences(_by_name(image), settings, scheme)) or (
            any(label) and label != labelled_image(settings, scheme, only=True)[_LABEL]
        )

    def _load(self, settings: Settings, scheme: str, for_test: bool) -> bool:
        image = labelled_image(settings, scheme, only=True)
        if self.build.source_page:
            # A test leaves the streams and the GOOSE message as they are.
            image = with_bus_page(image, self._image()[PAGE] if for_test else bus_page(settings))
        pages = np.reshape(image, (-1, PAGE_WORDS)).tolist()
        if len(pages) > self.build.register_pages:
            raise InputError(
                f"{settings.source}: the board has too few registers for these settings; rebuild"
            )

        def lacking() -> list[str]:
            active = self._image()
            # A board whose records keep no label is not interrupted just to be given one.
            needs_label = self.build.record_slots or any(active[_LABEL])
            wrong_label = bool(needs_label) and active[_LABEL] != image[_LABEL]
            wrong_bus = bool(self.build.source_page) and active[PAGE] != image[PAGE]
            wrong = ["the label"] * wrong_label + ["the process bus"] * wrong_bus
            return differences(_by_name(active), settings, scheme) + wrong

        if not lacking():
            return False
        # A damaged frame can look like a first page, after which the board waits for a whole image again.
        for _ in range(ATTEMPTS):
            for page, words in enumerate(pages):
                parameter = _settings_parameter(for_test=for_test, page=page, more=page + 1 < len(pages))
                self._request(Command.CONFIGURE, parameter, words)
            if not (wrong := lacking()):
                return True
        raise DeviceError(f"{self.name}: {wrong[0]} did not read back as it was written")

    def reset(self) -> bool:
        """Release the trip. Returns whether there was one."""
        self._request(Command.STATUS)
        was_tripped = bool(self.state["trip"])
        self._request(Command.RESET)
        return was_tripped

    @contextlib.contextmanager
    def _test_mode(self, drive_pins: bool) -> Iterator[None]:
        try:
            self._request(Command.ENTER_TEST, drive_pins)
            if self.state["trip"]:
                raise DeviceError(
                    f"{self.name}: the board has tripped; look into it, then `reset` before a test"
                )
            yield
        except BaseException:
            # If the board cannot be reached, it leaves test mode by itself.
            with contextlib.suppress(DeviceError):
                self._request(Command.LEAVE_TEST)
            raise
        self._request(Command.LEAVE_TEST)

    def _batches(self, given: Stimulus) -> Iterator[tuple[bool, np.ndarray]]:
        """As many samples as fit a frame, and whether they are blocked from tripping."""
        counts = np.zeros((len(given.counts), self.build.config.channels), np.int16)
        counts[:, self.build.channels_of(given.settings)] = given.counts
        step = PAGE_WORDS // counts.shape[1]
        for blocked, part in ((True, counts[: given.blocked]), (False, counts[given.blocked :])):
            for start in range(0, len(part), step):
                yield blocked, part[start : start + step]

    def inject(self, given: Stimulus, scheme: str, *, drive_pins: bool = False) -> Injection:
        """Run a record through the board in test mode, during which it protects nothing.

        If the board has other settings than the stimulus, it goes back to them when the test ends.
        """
        settings = given.settings
        self.build.require(settings, scheme)
        require_inputs(settings, scheme)
        self._end_abandoned_test()
        held, seen = 0, set()
        with self._test_mode(drive_pins):
            self._load(settings, scheme, for_test=True)
            recorder_is_free = self.records_waiting < self.build.record_capacity
            for blocked, batch in self._batches(given):
                before = self.state
                self._request(Command.INJECT, blocked, batch.view(np.uint16).ravel().tolist())
                if not self.state["test_mode"] or self.state["operated"] < before["operated"]:
                    raise DeviceError(f"{self.name}: the test was cut short by a time-out or a reset")
                held += (self.state["held_samples"] - before["held_samples"]) % (
                    1 << protocol.STATE["held_samples"]
                )
                seen.update(alarms(self.state))
            tripped, cause = bool(self.state["operated"]), cause_flags(self.state)
        time_s = given.waveforms.start_s + (held - given.lead_in) / settings.sample_rate_hz
        return Injection(
            scheme=scheme,
            tripped=tripped,
            trip_time_s=time_s if tripped else None,
            alarms=sorted(seen),
            recorded=tripped and recorder_is_free,
            **trip_cause(scheme, cause),
        )

    @property
    def records_waiting(self) -> int:
        return self.state["records"] or self.state["record_ready"]

    def has_event(self) -> bool:
        """Whether a record waits. One that is still being taken is waited for."""
        deadline = time.monotonic() + _RECORDING_PATIENCE_S
        self._request(Command.STATUS)
        while self.state["recording"] and time.monotonic() < deadline:
            self._request(Command.STATUS)
        if self.state["recording"] and not self.records_waiting:
            raise DeviceError(f"{self.name}: the event is still being recorded; try again")
        return bool(self.records_waiting)

    def trigger(self) -> None:
        """Take a record without a trip, and wait for it."""
        self._require_directory("take a record without a trip")
        self._end_abandoned_test()
        self.has_event()
        before = self.records_waiting
        if before == self.build.record_capacity:
            raise DeviceError(f"{self.name}: the recorder is full; download or discard with `events` first")
        self._request(Command.TRIGGER)
        self.has_event()
        if self.records_waiting == before:
            raise DeviceError(f"{self.name}: the event is still being recorded; look for it with `events`")

    def _entries(self) -> list[Entry]:
        if self.build.record_slots:
            page = self._request(Command.STATUS, StatusPage.DIRECTORY)
            count, read_at_s = self.records_waiting, self._connection.sent_at_s
            has_annex = protocol.has_added_inputs(self.build.config)
            annex = self._request(Command.STATUS, StatusPage.ANNEX) if has_annex else []
            return read_entries(page, count, self.build, read_at_s, annex)
        page, state = self._request(Command.READ_SETTINGS), self.state
        in_force = None if state["record_outdated"] else InForce.from_words(page[ENTRY_REGISTERS.start :])
        entry = Entry(state["record_end"], bool(state["record_wrapped"]), None, in_force)
        return [entry] * self.records_waiting

    def _ring(self, entry: Entry, place: int) -> Ring:
        def read_page(page: int) -> list[int]:
            words = self._request(Command.READ_RECORD, page, [place] if place else [])
            if self.records_waiting <= place:
                raise DeviceError(f"{self.name}: the board restarted during the download")
            return words

        return Ring(self.build, entry, read_page)

    def list_events(self) -> list[Summary]:
        """The records that wait, from the oldest."""
        rings = [(self._ring(entry, place), entry) for place, entry in enumerate(self._entries())]
        return [summarise(ring.row_end, ring.rows, entry.time) for ring, entry in rings]

    def download_event(self, place: int = 0) -> Event:
        """The oldest record, or one so many places after it. It stays on the board until `release_event`."""
        entries = self._entries()
        if place >= len(entries):
            raise DeviceError(f"{self.name}: the record is no longer there; the board may have restarted")
        entry = entries[place]
        words = self._ring(entry, place).words()
        event = Event.from_words(words, self.build, outdated=bool(self.state["record_outdated"]))
        return replace(event, time=entry.time, in_force=entry.in_force)

    def release_event(self) -> None:
        """Drop the oldest record."""
        self._request(Command.RELEASE_RECORD)


@contextlib.contextmanager
def open_device(port_name: str, baud: int = protocol.BAUD) -> Iterator[Device]:
    with open_port(port_name, baud) as port:
        yield Device(port)
