"""Requests and replies on a board's serial port."""

import contextlib
import struct
import time
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import serial

from ...settings import protocol
from ...settings.errors import ToolError
from ...settings.protocol import DELIMITER, ESCAPE, ESCAPE_FLIP, PAGE_WORDS, READS, Command, Result

ATTEMPTS = 5
SILENCE_S = 0.5  # so long without a byte, and the request is sent again
_LONGEST_REPLY_S = 5.0  # bounds the wait for something that talks, but is not a relay
_CRC_BYTES = 4
# Spoils whatever an earlier host left unfinished, which a bare delimiter might complete.
_ABORT = bytes([ESCAPE, DELIMITER])


class DeviceError(ToolError):
    """The board cannot be reached, or did not do as it was asked."""


class Reply(NamedTuple):
    version: int
    state: dict[str, int]
    page: list[int]


def _escaped(byte: int) -> bytes:
    return bytes([ESCAPE, byte ^ ESCAPE_FLIP])


def encode_frame(words: Sequence[int]) -> bytes:
    body = struct.pack(f"<{len(words)}H", *words)
    body += zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
    for byte in (ESCAPE, DELIMITER):
        body = body.replace(bytes([byte]), _escaped(byte))
    return _ABORT + body + bytes([DELIMITER])


def decode_frame(body: bytes) -> list[int] | None:
    """The words between two delimiters, or None if they are damaged."""
    if body.endswith(bytes([ESCAPE])):
        return None
    for byte in (DELIMITER, ESCAPE):
        body = body.replace(_escaped(byte), bytes([byte]))
    body, checksum = body[:-_CRC_BYTES], body[-_CRC_BYTES:]
    if not body or len(body) % 2 or zlib.crc32(body) != int.from_bytes(checksum, "little"):
        return None
    return list(struct.unpack(f"<{len(body) // 2}H", body))


def request_words(command: Command, tag: int, parameter: int = 0, payload: Sequence[int] = ()) -> list[int]:
    return [
        *protocol.pack(protocol.HEADER, command=command.value, tag=tag, version=protocol.VERSION),
        *protocol.pack(protocol.ARGUMENTS, length=len(payload), parameter=parameter),
        *payload,
    ]


def open_port(name: str, baud: int = protocol.BAUD) -> serial.Serial:
    try:
        port = serial.Serial(name, baud, timeout=SILENCE_S, write_timeout=_LONGEST_REPLY_S, exclusive=True)
    except (serial.SerialException, ValueError) as error:
        cause = error.__context__
        if isinstance(cause, BlockingIOError):
            raise DeviceError(f"{name}: another program is using this port") from None
        reason = (
            cause.strerror if isinstance(cause, OSError) else f"not a serial port that runs at {baud} baud"
        )
        raise DeviceError(f"{name}: {reason}") from None
    # An FTDI chip otherwise holds each short reply back for 16 ms. Not every port or system can do it.
    with contextlib.suppress(AttributeError, NotImplementedError, ValueError):
        port.set_low_latency_mode(True)
    return port


class Connection:
    """Sends each request until it is answered. The board knows a retry by its tag, and acts only once.

    The first request must be a read, because the board may take it for a retry of another host's last.
    `sent_at_s` is when the latest request went out, in seconds since the epoch.
    """

    def __init__(self, port: Any) -> None:
        self._port, self._tag = port, 0
        self.name, self.sent_at_s = str(port.name), 0.0

    def _frames(self) -> Iterator[list[int]]:
        """The intact frames that arrive before the line falls silent."""
        pending, deadline = b"", time.monotonic() + _LONGEST_REPLY_S
        while time.monotonic() < deadline and (arrived := self._port.read(self._port.in_waiting or 1)):
            *bodies, pending = (pending + arrived).split(bytes([DELIMITER]))
            yield from filter(None, map(decode_frame, bodies))

    def _exchange(self, command: Command, words: list[int]) -> list[int]:
        for _ in range(ATTEMPTS):
            self._port.read(self._port.in_waiting)
            self.sent_at_s = time.time()
            self._port.write(encode_frame(words))
            for reply in self._frames():
                header = protocol.unpack(protocol.HEADER, reply)
                # A port that echoes would otherwise answer every request.
                if (header["command"], header["tag"]) == (command.value, self._tag) and reply != words:
                    return reply
        raise DeviceError(
            f"{self.name}: no answer from a relay87 board; check the port, and that the board is programmed"
        )

    def request(self, command: Command, parameter: int = 0, payload: Sequence[int] = ()) -> Reply:
        self._tag = (self._tag + 1) % (1 << protocol.HEADER["tag"])
        try:
            reply = self._exchange(command, request_words(command, self._tag, parameter, payload))
        except OSError as error:
            raise DeviceError(f"{self.name}: the connection was lost: {error}") from None
        header, body = protocol.unpack(protocol.HEADER, reply), reply[1:]
        if header["result"] != Result.DONE.value:
            reason = next((r.name for r in Result if r.value == header["result"]), f"code {header['result']}")
            raise DeviceError(
                f"{self.name}: the board, of protocol version {header['version']}, refused a version "
                f"{protocol.VERSION} {command.name} request: {reason.lower().replace('_', ' ')}"
            )
        # Later boards may say more about their state, before the page.
        state, page = (body[:-PAGE_WORDS], body[-PAGE_WORDS:]) if command in READS else (body, [])
        return Reply(header["version"], protocol.unpack(protocol.STATE, state), page)
