"""The signatures that the Ethernet blocks share."""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...settings.formats import SAMPLE_BITS
from ...settings.process_bus import CAUSES, EXTRA_BITS, MAX_STREAMS
from ...settings.process_bus.frames import MAX_VALUES
from ...settings.process_bus.status import STREAM_COUNTERS

PHY_DOMAIN = "phy"  # the PHY's receive clock: 125 or 25 MHz
PHY_CLOCK_HZ = 125_000_000

# Each clock's two halves, the rising edge's in the low bits.
RGMII = wiring.Signature({"rx_data": In(8), "rx_control": In(2), "tx_data": Out(8), "tx_control": Out(2)})

# `end` is a pulse after a frame's last byte, in a clock with no byte. `intact` goes with it.
RECEIVED = wiring.Signature({"data": Out(8), "valid": Out(1), "end": Out(1), "intact": Out(1)})

# Write a frame's bytes, set `length` and pulse `send`; then leave it all alone while `busy`.
FRAME_ADDRESS_BITS = 9
OUTGOING = wiring.Signature(
    {
        "address": Out(FRAME_ADDRESS_BITS),
        "data": Out(8),
        "write": Out(1),
        "length": Out(FRAME_ADDRESS_BITS),
        "send": Out(1),
        "busy": In(1),
    }
)

STREAM = range(MAX_STREAMS)
VALUE_INDEX = range(MAX_VALUES)
VALUE = data.StructLayout({"value": signed(32), "invalid": 1, "test": 1, "derived": 1})
ASDU = data.StructLayout(
    {
        "stream": STREAM,
        "count": 16,
        "conf_rev": 32,
        "synch": 8,
        "simulated": 1,
        "paired": 1,  # its frame has another
        "width": range(MAX_VALUES + 1),
        "digest": 32,  # the CRC of its values and qualities
    }
)
# An ASDU's values are written first, and then it is pushed. A frame's ASDUs count only once committed.
PARSED = wiring.Signature(
    {
        "index": Out(VALUE_INDEX),
        "value": Out(VALUE),
        "write": Out(1),
        "asdu": Out(ASDU),
        "push": Out(1),
        "commit": Out(1),
        "discard": Out(1),
    }
)

FINE_SAMPLE = signed(SAMPLE_BITS + EXTRA_BITS)
CAUSE_SET = data.StructLayout(dict.fromkeys(CAUSES, 1))
ALARMS = data.ArrayLayout(CAUSE_SET, MAX_STREAMS)
EVENTS = data.StructLayout(dict.fromkeys(STREAM_COUNTERS, MAX_STREAMS))  # a pulse for each stream
