"""A loaded transformer with ideal instruments, for tests of how `combined` behaves."""

from relay87.plant.events import TurnFault
from relay87.plant.system import Load, Side, Source, System

SYSTEM = System(50, 120, "YNd11", (Side(220, Source(0.05, 85)), Side(38.5, load=Load(0.75))))
START_S = 0.1
ONE_PERCENT = TurnFault(START_S, 1, "A", 0.01, resistance_pu=0.0005)
