"""A component as Verilog, whose ports are its members' paths joined by two underscores."""

from amaranth import Signal, Value
from amaranth.back import verilog
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring


def to_verilog(component: wiring.Component, name: str, platform: object = None) -> str:
    ports = {}
    for path, member, value in component.signature.flatten(component):
        signal = Value.cast(value)
        # The `ready` of a stream that cannot stall is a constant, and no port.
        if isinstance(signal, Signal):
            direction = PortDirection.Input if member.flow == wiring.In else PortDirection.Output
            ports["__".join(map(str, path))] = (signal, direction)
    text: str = verilog.convert(component, name=name, platform=platform, ports=ports, emit_src=False)
    return text
