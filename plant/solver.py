"""The compiled time loops: nodal analysis of a switched circuit, and a saturating CT.

Both integrate by the second-order backward difference, which damps what the trapezoidal rule would leave
ringing after a switch. Time is in radians of the nominal frequency, so an inductance equals its reactance.
The loops are written out because array expressions make numba's first compilation several times longer.
"""

import numpy as np
from numpy.typing import NDArray

from .compiled import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.uint32]  # unsigned, so that no index is checked for counting from the end

CLOSE, OPEN, RETAP, RESIST = range(4)
_OFF, _ON, _OPENING = range(3)
_MOST_PASSES = 40
_LOOP_FLUX = 0.05  # of the knee's: how far a CT's flux must turn back to cross most of its loop


@compiled
def _invert(inverse: Floats, leak: Floats, nodes: Ints, weights: Floats, conductance: Floats) -> None:
    """Build the nodal matrix and invert it in place. It is positive definite, so needs no pivoting."""
    size = len(leak)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = leak[i] if i == j else 0.0
    for b in range(len(conductance)):
        for i in range(4):
            for j in range(4):
                inverse[nodes[b, i], nodes[b, j]] += conductance[b] * weights[b, i] * weights[b, j]
    for k in range(size):
        scale = 1.0 / inverse[k, k]
        inverse[k, k] = 1.0
        for j in range(size):
            inverse[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = inverse[i, k]
                inverse[i, k] = 0.0
                for j in range(size):
                    inverse[i, j] -= factor * inverse[k, j]


@compiled
def _add_shunt(inverse: Floats, node: int, conductance: float, row: Floats) -> None:
    """Update the inverse for more conductance from a node to earth (Sherman and Morrison)."""
    scale = conductance / (1.0 + conductance * inverse[node, node])
    for j in range(len(row)):
        row[j] = inverse[node, j]
    for i in range(len(row)):
        factor = scale * row[i]
        for j in range(len(row)):
            inverse[i, j] -= factor * row[j]


@compiled
def step_circuit(
    step: float,
    leak: Floats,
    nodes: Ints,
    weights: Floats,
    elements: Floats,
    state: Ints,
    flux: Floats,
    charge: Floats,
    limbs: Ints,
    remanence: Floats,
    curve: Floats,
    kinked: Ints,
    kinks: Floats,
    driven: Ints,
    emf: Floats,
    actions: Floats,
    current_probes: Ints,
    voltage_probes: Ints,
    out: Floats,
) -> None:
    """Fill `out[probe, n]` with the probed currents, then the probed voltages. See `Circuit` for the rest.

    `flux` and `charge` hold each branch's last two values. A row of `curve` is a segment of the core's
    curve: its lowest and highest flux, its slope and its intercept. One of `kinks` is the current at which
    that resistance bends, its slope below and its slope above. One of `actions` is step, branch, action and
    value.
    """
    size, branches = len(leak), len(state)
    rate = 1.5 / step
    inverse = np.zeros((size, size))
    injected, voltage = np.zeros(size), np.zeros(size)
    conductance, drive = np.zeros(branches), np.zeros(branches)
    current, before = np.zeros(branches), np.zeros(branches)
    rest_flux, segment = np.zeros(branches), np.zeros(branches)
    middle = len(curve) // 2
    for k in range(len(limbs)):
        segment[limbs[k]] = middle
        rest_flux[limbs[k]] = remanence[k]
    stale, due = True, 0

    for n in range(out.shape[1]):
        while actions[due, 0] <= n:
            b = int(actions[due, 1])
            if actions[due, 2] == CLOSE:
                state[b] = _ON
            elif actions[due, 2] == RETAP:
                weights[b, 2] *= actions[due, 3]
                weights[b, 3] *= actions[due, 3]
            elif actions[due, 2] == RESIST:
                elements[b, 0] = actions[due, 3]
            elif state[b] == _ON:
                state[b] = _OPENING
            stale, due = True, due + 1

        for b in range(branches):
            before[b] = current[b]
            charge[b, 1] = (4.0 * charge[b, 0] - charge[b, 1]) / 3.0  # what it will be with no current
            drive[b] = rate * (4.0 * flux[b, 0] - flux[b, 1]) / 3.0 - charge[b, 1]
        for k in range(len(driven)):
            drive[driven[k]] += emf[k, n]
        for k in range(len(kinked)):
            drive[kinked[k]] -= segment[kinked[k]] * kinks[k, 0] * (kinks[k, 1] - kinks[k, 2])

        # Solve again whenever the answer moves a branch to another segment or a switch past its zero.
        for _ in range(_MOST_PASSES):
            if stale:
                for b in range(branches):
                    impedance = elements[b, 0] + rate * elements[b, 1] + elements[b, 2] / rate
                    conductance[b] = 0.0 if state[b] == _OFF else 1.0 / impedance
                _invert(inverse, leak, nodes, weights, conductance)
                stale = False
            for i in range(size):
                injected[i] = 0.0
            for b in range(branches):
                current[b] = conductance[b] * (drive[b] - rate * rest_flux[b])
                for k in range(4):
                    if weights[b, k]:  # unused terms all name node 0, and would wait for each other
                        injected[nodes[b, k]] -= weights[b, k] * current[b]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += inverse[i, j] * injected[j]
                voltage[i] = total
            for b in range(branches):
                across = 0.0
                for k in range(4):
                    across += weights[b, k] * voltage[nodes[b, k]]
                current[b] += conductance[b] * across
                if state[b] == _OPENING and current[b] * before[b] <= 0.0:
                    state[b], stale = _OFF, True
            moved = False
            for k in range(len(limbs)):
                b = limbs[k]
                s = int(segment[b])
                linked = rest_flux[b] + elements[b, 1] * current[b]
                if not moved and not curve[s, 0] <= linked <= curve[s, 1]:
                    s += 1 if linked > curve[s, 1] else -1
                    segment[b], moved = s, True
                    # The offset makes the remanent flux draw no current, so it stays until energisation.
                    elements[b, 1] = 1.0 / curve[s, 2]
                    rest_flux[b] = (remanence[k] * curve[middle, 2] - curve[s, 3]) / curve[s, 2]
                    _add_shunt(inverse, nodes[b, 0], curve[s, 2] / rate - conductance[b], injected)
                    conductance[b] = curve[s, 2] / rate
            for k in range(len(kinked)):
                b, corner = kinked[k], kinks[k, 0]
                outside = segment[b] * current[b] < corner - 1e-9 if segment[b] else abs(current[b]) > corner
                if outside and not (stale or moved):
                    towards = -segment[b] if segment[b] else (1.0 if current[b] > 0 else -1.0)
                    segment[b], stale = segment[b] + towards, True
                    drive[b] -= towards * corner * (kinks[k, 1] - kinks[k, 2])
                    elements[b, 0] = kinks[k, 2] if segment[b] else kinks[k, 1]
            if not (stale or moved):
                break

        for b in range(branches):
            flux[b, 0], flux[b, 1] = rest_flux[b] + elements[b, 1] * current[b], flux[b, 0]
            charge[b, 0], charge[b, 1] = charge[b, 1] + elements[b, 2] * current[b] / rate, charge[b, 0]
        for k in range(len(current_probes)):
            out[k, n] = current[current_probes[k]]
        for k in range(len(voltage_probes)):
            out[len(current_probes) + k, n] = voltage[voltage_probes[k]]


@compiled
def step_ct(
    step: float,
    primary: Floats,
    resistances: Floats,
    reactances: Floats,
    knee_current: float,
    exponent: int,
    gap_currents: Floats,
    coercive_current: float,
    fluxes: Floats,
    secondary: Floats,
) -> None:
    """Fill `secondary[phase, n]`. Flux is in units of the knee's, and so is the burden's voltage.

    The core draws knee_current x flux ^ exponent + gap_current x flux + coercive_current x loop. `loop`
    makes for +1 while the flux rises and for -1 while it falls (Dahl's model of hysteresis). The phases
    take each step together, so that the processor can overlap them.
    """
    phases = len(fluxes)
    loop, last, earlier = np.zeros(phases), np.zeros(phases), np.zeros(phases)
    for k in range(phases):
        last[k] = fluxes[k] - reactances[k] * primary[k, 0]  # the integral of the resistive drop
        earlier[k] = last[k] - resistances[k] * step * primary[k, 0]
        secondary[k, 0] = primary[k, 0] - gap_currents[k] * fluxes[k]
    for n in range(1, primary.shape[1]):
        for k in range(phases):
            flux, gap_current, drop = fluxes[k], gap_currents[k], resistances[k] * step / 1.5
            burden, predicted = reactances[k] + drop, (4.0 * last[k] - earlier[k]) / 3.0
            passed = primary[k, n] - coercive_current * loop[k]
            unsaturated, magnetising = predicted + burden * passed, 0.0
            for _ in range(_MOST_PASSES):
                admittance = knee_current * abs(flux) ** (exponent - 1)
                magnetising = admittance * flux
                stiffness = 1.0 + burden * (exponent * admittance + gap_current)
                change = (unsaturated - flux - burden * (magnetising + gap_current * flux)) / stiffness
                # Newton's method overshoots on so steep a curve unless its stride is limited.
                flux += max(-0.05, min(0.05, change))
                if abs(change) < 1e-7 or (admittance < 1e-7 and abs(change) < 0.01):
                    break
            secondary[k, n] = passed - magnetising - gap_current * flux
            travel = (flux - fluxes[k]) / _LOOP_FLUX
            loop[k], fluxes[k] = (loop[k] + travel) / (1.0 + abs(travel)), flux
            last[k], earlier[k] = predicted + drop * secondary[k, n], last[k]
