"""A small virtual board with a host on its port and a test set on its converters."""

import contextlib

from relay87.host.counts import to_counts
from relay87.host.device import Device
from relay87.host.device.virtual_board import VirtualBoard
from relay87.plant.cases import random_case
from relay87.plant.envelope import Envelope
from testbench.support.simulated_port import SimulatedPort
from testbench.support.stimuli import example_settings, load_waveforms

CYCLE = 24
SETTINGS = example_settings(samples_per_cycle=CYCLE)
CONFIG = SETTINGS.config("harmonic")
_VERDICT = ("tripped", "trip_time_s", "element", "phases", "alarms")


class Bench:
    def __init__(self, board):
        self.board, self.port = board, SimulatedPort(board)
        self.device = Device(self.port)

    def cycles(self, count, **keywords):
        self.port.run(round(count * self.board.clock_hz / 50), **keywords)

    def feed(self, counts):
        self.board.feed(counts, 50 * CYCLE)

    def put_in_service(self, settings=SETTINGS, scheme="harmonic"):
        self.device.configure(settings, scheme)
        self.feed(to_counts(load_waveforms(settings, CYCLE), settings))
        self.cycles(3.6)
        self.port.watch()

    def stayed_in_service(self):
        return self.port.pins == ({"healthy"}, {"trip", "alarm", "test_mode"})


@contextlib.contextmanager
def bench_for(config, **options):
    with contextlib.closing(VirtualBoard(config, **options)) as board:
        yield Bench(board)


def verdict(result):
    return {key: getattr(result, key) for key in _VERDICT}


def case_of(kind, settings=SETTINGS):
    return random_case(5, 0, [kind], Envelope(field_mix=0), settings).record
