"""Plant cases that some version of `combined` got wrong, each as its seed, index and kind."""

from functools import cache

from relay87.plant.cases import random_case
from relay87.plant.envelope import Envelope

_BASIC = {
    "inrush that swings both ways in a zigzag": (4, 105, "inrush-deep"),
    "free limbs that never rest together": (4, 15650, "inrush-deep"),
    "narrow gaps in deep inrush": (5, 5653, "inrush-deep"),
    "a CT that saturates in the first cycle of inrush": (5, 7546, "inrush-deep"),
    "a first gap that comes late": (8, 3773, "inrush-deep"),
    "load distorted by a CT that inrush saturated": (4, 18052, "inrush-loaded"),
    "the last pulses of inrush shrinking on load": (8, 6897, "inrush-loaded"),
    "a neighbour's offset saturating the CTs": (10, 14855, "sympathetic"),
    "over-excitation that builds up": (4, 7404, "overexcitation"),
    "over-excitation with little fifth harmonic": (9, 2174, "overexcitation"),
    "over-excitation at the null of its fifth harmonic": (870002, 15053, "overexcitation"),
    "two CTs that saturate in turn": (12, 4155, "external-lv"),
    "an offset that outlasts the first alarm": (4, 5934, "external-slow-dc"),
    "a CT tail after an arrester": (4, 19323, "arrester"),
    "a clean error from a CT that an arrester magnetised": (4, 15862, "arrester"),
    "a small offset that saturates a CT cycles later": (12, 327, "arrester"),
    "a core that an arrester's surge saturates": (21, 209, "arrester"),
    "a fault far beyond an idle tertiary's load": (31, 0, "evolving"),
    "an open CT on a light load": (4, 8810, "open-ct"),
    "an open CT on a tertiary": (4, 16253, "open-ct"),
    "a phase idled by a fault outside is no open CT": (10, 13598, "evolving"),
    "a fault that a light load makes look like an open CT": (4, 18274, "tap-change+fault"),
    "recovery inrush must not prolong the external mode": (10, 14895, "external+fault"),
    "an earth fault outside that displaces a floating star": (870003, 14094, "off-nominal"),
    "the same beyond a tertiary": (103, 19649, "external-lv"),
    "deep inrush whose gaps a slow recorder smears": (870003, 16914, "inrush-deep"),
    "a steep tail across the first gap": (101, 88, "inrush-deep"),
    "a first gap that a low frequency delays": (870006, 2514, "inrush-deep"),
    "an open CT whose lost current a zero crossing splits": (870006, 18062, "open-ct"),
    "wholly offset inrush that misses two gaps": (870008, 16429, "inrush"),
    "a collapse that a CVT is slow to show": (870008, 598, "cvt-transient"),
    "a heavy earth fault outside a floating star": (870008, 4883, "frequency-ramp"),
    "a floating star that saturates at a low compensated flux": (870009, 19108, "sympathetic"),
    "a corrupt sample is no earth fault outside": (110, 6431, "corrupt-samples+fault"),
    "a first peak that its CT cuts short": (101, 6825, "inrush-deep"),
    "a CT that a surge's offset saturates within the cycle": (112, 5525, "arrester"),
    "a clean error from three CTs that a surge's offset magnetised": (870005, 13587, "arrester"),
    "CTs that zero sequence saturates opposite ways": (113, 11299, "external-hv"),
    "inrush that decays too slowly to widen its gaps": (113, 30052, "inrush-deep"),
    "a fault that idles a phase is no open CT": (870002, 5240, "terminal-lv"),
    "the same on a floating star": (870003, 15959, "terminal-lv"),
    "a fault that leaves narrow gaps in inrush": (870003, 17013, "energise-onto-fault"),
    "the same on free limbs": (870003, 3831, "energise-onto-fault"),
    "an evolving fault behind CTs that stay saturated": (870003, 19300, "evolving"),
    "a small fault amid the distortion that one outside left": (870003, 331, "external+fault"),
    "shorted turns that displace a floating star": (870004, 14982, "turn-turn-small"),
    "free limbs whose common gap stays narrow": (870007, 7556, "inrush-deep"),
}
_FIELD = {
    "staggered poles under every flaw": (1301, 161, "inrush-staggered"),
    "poles that close nearly two cycles apart on free limbs": (1301, 5653, "inrush-staggered"),
    "a cable that rings in light inrush": (1301, 1639, "inrush-cable"),
    "a cable that rings beyond a zigzag": (1301, 2308, "inrush-cable"),
    "a cable that rings beyond a floating star": (1301, 4864, "inrush-cable"),
    "a cable that rings amid noise": (1305, 6000, "inrush-cable"),
    "through inrush that saturates the CTs of three windings": (1301, 2499, "through-inrush"),
    "through inrush on a slow, skewed recorder": (1301, 2599, "through-inrush"),
    "through inrush beside a station load": (1301, 2835, "through-inrush"),
    "through inrush with repeated samples": (1301, 3775, "through-inrush"),
    "sympathetic inrush beside a station load, 3 % fast": (1301, 2579, "sympathetic"),
    "sympathetic inrush that saturates a CT amid noise": (1305, 7877, "sympathetic"),
    "a loaded feeder's CT that saturates on free limbs": (1301, 2843, "inrush-feeder"),
    "a loaded feeder's CT that loses nearly all of 10 pu": (1305, 2511, "inrush-feeder"),
    "the same with offsets, on a slow recorder": (1305, 7483, "inrush-feeder"),
    "deep inrush through a saturated CT amid noise": (1301, 5192, "inrush-deep"),
    "a long offset outside, amid noise and repeated samples": (1301, 5305, "external-slow-dc"),
    "a long offset outside, through interposing CTs": (1302, 2511, "external-slow-dc"),
    "cold load that saturates a CT": (1301, 5566, "cold-load"),
    "a light earth fault outside, on a far tap": (1302, 3181, "external-earthed"),
    "the same on the farthest tap": (1302, 4257, "external-earthed"),
    "a fault outside on the farthest tap, with skew": (1302, 5972, "ratio-mismatch"),
    "undamped inrush with hum, on the farthest tap": (1302, 5553, "inrush-low-loss"),
    "undamped inrush of 9 pu": (1305, 7065, "inrush-low-loss"),
    "undamped inrush that its CT all but loses": (1305, 7997, "inrush-low-loss"),
    "undamped inrush, clipped and sampled at 1 kHz": (1305, 12057, "inrush-low-loss"),
    "undamped inrush of 10 pu, sampled at 1 kHz": (1306, 3581, "inrush-low-loss"),
    "undamped inrush into three windings, on a slow recorder": (1306, 1879, "inrush-low-loss"),
    "undamped inrush under noise, hum and gain errors": (1306, 306, "inrush-low-loss"),
    "undamped inrush with offsets, on a far tap": (1306, 640, "inrush-low-loss"),
    "undamped inrush that swings back with little kink": (1306, 3204, "inrush-low-loss"),
    "a fault outside that unbalances a station load": (871201, 1572, "cvt-transient"),
    "a fault outside that unbalances the farthest tap's mismatch": (871201, 17302, "cvt-transient"),
    "an open CT on a load little above the station's": (1305, 12652, "open-ct"),
}
_BAYS = {
    "an open CT of a delta, on a light load": (1304, 186, "open-ct"),
    "an open CT of a delta on the low side": (1304, 1954, "open-ct"),
    "an open CT of a delta, on a slow recorder": (1304, 1968, "open-ct"),
    "an earth fault outside that unbalances a cable in a run-up": (871401, 8006, "run-up"),
    "lasting sympathetic inrush through a neutral CT": (871401, 12017, "sympathetic"),
    "a long offset that magnetises both of two CTs": (871401, 14930, "external-slow-dc"),
    "a voltage that moves before the current, with CTs in delta": (871401, 16952, "sympathetic"),
    "a through current that two breakers share": (871401, 21032, "external+fault"),
    "direct current in the neutral, 4 % fast": (1304, 278, "gic"),
    "a cable that rings beyond a phase shift": (1304, 1174, "inrush-cable"),
    "a long offset outside under every flaw, in ACB rotation": (1304, 1703, "external-slow-dc"),
    "through inrush with two breakers and two CTs": (1304, 2557, "through-inrush"),
}
HARD_CASES = {
    name: (seed, index, (kind,), envelope)
    for envelope, cases in ((Envelope(field_mix=0), _BASIC), (Envelope(), _FIELD), (Envelope(bays=1), _BAYS))
    for name, (seed, index, kind) in cases.items()
}
IN_OTHER_BAYS = tuple(_BAYS)  # each of these needs a build of its own


@cache
def hard_case(name):
    return random_case(*HARD_CASES[name])
