"""Offset removal: equations that every scheme's program carries. The compensator subtracts their results."""

from ..settings import offsets as design
from ..settings.formats import CURRENT, CURRENT_PHASOR, RATIO, VOLTAGE, VOLTAGE_PHASOR, WORD
from ..settings.words import input_words, numbered, quantity_format
from .sequencer.program import Condition, Program, Value, all_of


def _counter(p: Program, period: int, step: Condition | None = None) -> tuple[Value, Condition]:
    """Counts samples, or those with `step`, from 0 up to `period` - 1; and whether it now starts again."""
    count = p.state()
    following = count + (1 if step is None else p.select(step, 1, 0))
    wraps = following > period - 1
    p.update(count, p.select(wraps, 0, following))
    return count, wraps


def _is_steady(p: Program, is_midway: Condition) -> Condition:
    """True or false of a block, at its last sample."""
    cts = [p.maximum(*p.words(f"{name}_mag")) for name in numbered("ct", p.config.ct_sets)]
    first, second = p.maximum(*p.words("id_mag")), p.maximum(*p.words("id2_mag"))
    level, noise = p.maximum(*cts) + first, CURRENT_PHASOR.encode(design.NOISE)

    def moved(value: Value) -> Value:
        midway = p.state()
        p.update(midway, p.select(is_midway, value, midway))
        return abs(value - midway)

    def stands_still(voltage: str) -> Condition:
        re, im, size = (p.words(f"{voltage}_{part}")[0] for part in ("re", "im", "mag"))
        most = p.multiply(size, RATIO.encode(design.TURN_SHARE)) + VOLTAGE_PHASOR.encode(design.NOISE)
        return p.maximum(moved(re), moved(im)) < most

    return (
        all_of(map(stands_still, numbered("v", p.config.windings)))
        & (level < CURRENT_PHASOR.encode(design.HEAVIEST))
        & (first < CURRENT_PHASOR.encode(design.MOST_DIFFERENTIAL))
        & (second < p.multiply(first, RATIO.encode(design.SECOND_SHARE)) + noise)
        & (moved(level) < p.multiply(level, RATIO.encode(design.CHANGE_SHARE)) + noise)
    )


def _alarm(p: Program, size: Value, corrects: Condition, is_first: Condition) -> Condition:
    has_moved = (abs(size - p.previous(size)) > CURRENT.encode(design.DRIFT)) & ~is_first
    has_settled, drifts = p.state(), p.state()
    p.update(drifts, is_drifting := p.choose(corrects, has_moved & (has_settled > 0), drifts > 0))
    p.update(has_settled, (has_settled > 0) | (corrects & ~has_moved))
    return is_drifting | (size > CURRENT.encode(design.LARGE))


def equations(p: Program) -> None:
    """offset += share x (the mean of what is left), at the end of a steady block. Seven clocks an input."""
    cycle = p.config.samples_per_cycle
    block = design.BLOCK_CYCLES * cycle
    position, ends = _counter(p, block)
    rising = position + position + 1
    weight = p.multiply(p.minimum(rising, 2 * block - rising), design.weight_step(cycle))
    kept = p.select(position > 0, WORD.one, 0)

    before, has_ended = p.state(), p.state()
    steady_blocks = p.select(ends, p.select(_is_steady(p, position < cycle), before + 1, 0), before)
    p.update(before, steady_blocks)
    p.update(has_ended, (has_ended > 0) | ends)
    is_first, (turn, _) = ~(has_ended > 0), _counter(p, design.EVERY_BLOCKS, ends)
    corrects = ends & ~(turn > 0) & (steady_blocks > p.select(is_first, 0, design.STEADY_BLOCKS - 1))
    whole = WORD.one >> design.MEAN_FRACTION
    share = p.select(corrects, p.select(is_first, whole, whole >> design.FOLLOWING_SHIFT), 0)

    sizes: dict[bool, list[Value]] = {False: [], True: []}
    for index, word in enumerate(input_words(p.config)):
        total, held = p.state(), p.state()
        p.update(total, mean := p.dot([(total, kept), (p.words(word.quantity)[word.phase], weight)]))
        p.update(held, offset := p.dot([(held, WORD.one), (mean, share)]))
        p.remove_offset(index, offset)
        largest = sizes[quantity_format(word.quantity) == VOLTAGE]
        largest[:] = [p.maximum(*largest, abs(offset))]
    voltage = p.multiply(sizes[True][0], WORD.one * CURRENT.one // VOLTAGE.one)
    p.flag("offset_alarm", _alarm(p, p.maximum(sizes[False][0], voltage), corrects, is_first))
