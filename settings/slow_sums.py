"""The format of a logarithm, and the steps by which it is found."""

from .formats import Format

LOG = Format(13, 9)  # natural logarithms up to 8
LOG_STEPS = tuple(1 << bit for bit in reversed(range(LOG.bits - 1)))
