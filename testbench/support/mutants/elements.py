"""Deliberate faults in the elements beside a scheme: one for each stage and each guard."""

from testbench.support.mutants import block

BENCH = "hdl/elements/test_elements.py  -k  "

MUTANTS = [
    *block(
        "elements/earth_fault.py",
        BENCH + "test_earth_fault",
        sudden=("(sudden | _steady(p, zone))", "_steady(p, zone)"),
        steady=("(sudden | _steady(p, zone))", "sudden"),
        rise=("zone.earlier(zone.size) + rise", "rise"),
        pulse=("zone.change(zone.asymmetry)", "zone.change(zone.size)"),
        beating=("p.select(hum_beats,", "p.select(~hum_beats,"),
        direction=(" & zone.points_inward(change)", ""),
        threshold=("_exceeds(p, change, threshold)", "_exceeds(p, change, zone.pickup)"),
        lopsided=("p.maximum(lopsided, zone.steady_pickup)", "zone.steady_pickup"),
        heavy=(" & ~zone.is_heavy", ""),
        slope=("flows & zone.stands & ", "flows & "),
        through=("& ~has_spilled", "& has_spilled"),
        open_ct=("through | open_ct", "through"),
        goes_on=(" | goes_on", ""),
    ),
    *block(
        "elements/volts_per_hertz.py",
        BENCH + "test_volts_per_hertz",
        inverse=("heat >= design.HEAT.one", "heat > design.HEAT.one"),
        definite=("samples + elapsed", "samples + 1"),
        cooling=('-_register(p, "cooling")', "0"),
        dead=("p.select(is_alive, p.select(crosses, ended, held), 0)", "p.select(crosses, ended, held)"),
    ),
    *block("trip.py", "hdl/test_trip.py::test_gateware", beside=("armed & beside.any()", "beside.any()")),
]
