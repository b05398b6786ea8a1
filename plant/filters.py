"""Linear filters of the measuring chain. All are causal, so that nothing shows before its event.

Signals are [..., sample]. Times need not be even.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import signal

from .compiled import compiled
from .solver import Floats

BOARD_RC_S = 47e-6  # each input of the reference front end
BOARD_OVERSAMPLING = 8  # of the default build
_RC_TAIL = 12  # time constants
_FINE_STEPS = 64


def high_pass(signals: Floats, time_s: Floats, constant_s: Floats | float, running_hz: float) -> Floats:
    """H = s T / (1 + s T), starting in the steady state of the opening cycle. T may differ by channel."""
    rows = np.ascontiguousarray(signals.reshape(-1, len(time_s)))
    constants = (np.zeros(signals.shape[:-1]) + constant_s).ravel()
    standing, phasors = _opening(rows, time_s, running_hz)
    out = np.empty_like(rows)
    out[:, 0] = rows[:, 0] - standing - (phasors / (1 + 2j * math.pi * running_hz * constants)).real
    _step_high_pass(rows, np.diff(time_s), constants, out)
    return out.reshape(signals.shape)


def delayed(signals: Floats, time_s: Floats, delay_s: float, running_hz: float) -> Floats:
    """By a cubic through four samples, none later than the one that it gives."""
    rows, step_s = signals.reshape(-1, len(time_s)), _opening_step_s(time_s, running_hz)
    lead = math.ceil(delay_s / step_s) + 3
    before_s = step_s * np.arange(-lead, 0)
    turned = np.outer(_opening(rows, time_s, running_hz)[1], np.exp(2j * math.pi * running_hz * before_s) - 1)
    rows = np.hstack([rows[:, :1] + turned.real, rows])
    numbers = np.arange(rows.shape[1])
    position = np.interp(time_s - delay_s, np.r_[time_s[0] + before_s, time_s], numbers)
    first = np.minimum(position.astype(int) + 2, numbers[lead:]) - 3
    weights = [math.prod((position - first - j) / (k - j) for j in range(4) if j != k) for k in range(4)]
    return np.sum([weights[k] * rows[:, first + k] for k in range(4)], axis=0).reshape(signals.shape)


def through_recorder(
    signals: Floats, step_s: float, samples: slice, board_hz: float | None, order: int, cutoff_per_step: float
) -> Floats:
    """`signals[row, samples]` after the filters of a board, if any, and then a Butterworth filter."""
    taps = _board_taps(step_s, board_hz) if board_hz else np.ones(1)
    out = np.empty((len(range(signals.shape[1])[samples]), len(signals)))
    sections = _butterworth(order, cutoff_per_step)
    _step_recorder(np.ascontiguousarray(signals.T), taps, sections, samples.start, samples.step, out)
    return np.ascontiguousarray(out.T)


def through_poles(signals: Floats, zeros: int, poles: np.ndarray, gain: float, step: float) -> Floats:
    """H = gain x s ^ zeros / product of (s - pole), by the bilinear transform. It is exact at s = 1j.

    `step` is the spacing of `signals[row, step]` in radians at that frequency.
    """
    warp = 1 / math.tan(step / 2)
    digital_zeros = np.where(np.arange(len(poles)) < zeros, 1.0, -1.0)
    digital_poles = (warp + poles.astype(complex)) / (warp - poles)
    out = np.empty_like(signals)
    _step_poles(signals, digital_zeros, digital_poles, out)
    return out * (gain * warp**zeros / np.prod(warp - poles)).real


def opening_hz(signals: Floats, time_s: Floats, nominal_hz: float) -> float:
    """The frequency at which the signals start, or `nominal_hz` if they start dead.

    A sine's samples a lag either side of any other add up to 2 cos(lag) times it, and so do their changes.
    """
    step_s = _opening_step_s(time_s, nominal_hz)
    lag = max(1, round(0.25 / (nominal_hz * step_s)))
    opening = signals[..., : 7 * lag]
    change = opening[..., lag:] - opening[..., :-lag]
    middle, outer = change[..., lag:-lag], change[..., : -2 * lag] + change[..., 2 * lag :]
    if not middle.size or np.abs(middle).max() < 0.05:
        return nominal_hz
    cosine = np.sum(middle * outer) / (2 * np.sum(middle**2))
    return math.acos(np.clip(cosine, -0.9, 0.9)) / (2 * math.pi * lag * step_s)


def _opening_cycle(time_s: Floats, running_hz: float) -> Floats:
    return time_s[: max(3, int(np.searchsorted(time_s, time_s[0] + 1 / running_hz)))] - time_s[0]


def _opening_step_s(time_s: Floats, running_hz: float) -> float:
    return float(np.diff(_opening_cycle(time_s, running_hz)).mean())


def _opening(rows: Floats, time_s: Floats, running_hz: float) -> tuple[Floats, np.ndarray]:
    """Each row's mean and its phasor (of a cosine) at the first sample."""
    angle = 2 * math.pi * running_hz * _opening_cycle(time_s, running_hz)
    basis = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
    standing, cosine, sine = np.linalg.lstsq(basis, rows[:, : len(angle)].T, rcond=None)[0]
    return standing, cosine - 1j * sine


@compiled
def _step_high_pass(rows: Floats, steps_s: Floats, constants_s: Floats, out: Floats) -> None:
    """Exact for an input that runs straight between its samples."""
    for row in range(len(rows)):
        for n in range(len(steps_s)):
            elapsed = max(steps_s[n] / constants_s[row], 1e-12)
            lost = -math.expm1(-elapsed)
            out[row, n + 1] = (1.0 - lost) * out[row, n] + lost / elapsed * (rows[row, n + 1] - rows[row, n])


@compiled
def _step_poles(rows: Floats, zeros: Floats, poles: np.ndarray, out: Floats) -> None:
    state = np.zeros((len(rows), len(poles)), np.complex128)
    for n in range(rows.shape[1]):
        for row in range(len(rows)):
            value = complex(rows[row, n])
            for k in range(len(poles)):
                passed = value + state[row, k]
                state[row, k] = poles[k] * passed - zeros[k] * value
                value = passed
            out[row, n] = value.real


@compiled
def _step_recorder(
    steps: Floats, taps: Floats, sections: Floats, first: int, stride: int, out: Floats
) -> None:
    """`steps` and `out` are [time, row], so that the rows are worked side by side."""
    rows = steps.shape[1]
    value, state = np.zeros(rows), np.zeros((len(sections), 2, rows))
    for n in range(len(steps)):
        is_sampled = n >= first and (n - first) % stride == 0
        if not (is_sampled or len(sections)):
            continue
        for row in range(rows):
            value[row] = 0.0
        for age in range(min(len(taps), n + 1)):
            tap, earlier = taps[age], steps[n - age]
            for row in range(rows):
                value[row] += tap * earlier[row]
        for k in range(len(sections)):
            b0, b1, b2, a1, a2 = (
                sections[k, 0],
                sections[k, 1],
                sections[k, 2],
                sections[k, 4],
                sections[k, 5],
            )
            for row in range(rows):
                passed = b0 * value[row] + state[k, 0, row]
                state[k, 0, row] = b1 * value[row] - a1 * passed + state[k, 1, row]
                state[k, 1, row] = b2 * value[row] - a2 * passed
                value[row] = passed
        if is_sampled:
            for row in range(rows):
                out[(n - first) // stride, row] = value[row]


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff_per_step: float) -> Floats:
    return signal.butter(order, cutoff_per_step, fs=1, output="sos") if order else np.zeros((0, 6))


@lru_cache(maxsize=64)
def _board_taps(step_s: float, relay_hz: float) -> Floats:
    """Their response to a signal that runs straight between its steps."""
    ratio = BOARD_OVERSAMPLING
    triangle = np.convolve(np.ones(ratio), np.ones(ratio))
    fine = (np.arange(_RC_TAIL * _FINE_STEPS) + 0.5) / _FINE_STEPS
    ages = np.add.outer(np.arange(len(triangle)) / (ratio * relay_hz), BOARD_RC_S * fine).ravel() / step_s
    weights, whole = np.outer(triangle, np.exp(-fine)).ravel(), ages.astype(int)
    taps = np.bincount(whole + 1, weights * (ages - whole))
    taps[:-1] += np.bincount(whole, weights * (1 + whole - ages))
    return taps / taps.sum()
