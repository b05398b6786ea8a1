"""Five registers that the relay never reads, which tell an event record what it was taken under.

The other registers are all in per unit, so they cannot say what a count is in amperes.
"""

import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from .addresses import GROUPS
from .formats import REGISTER_BITS
from .loader import with_options
from .model import Settings
from .registers import MAX_WINDINGS, register_image, register_values

LABEL = GROUPS["label"]
_STEPS_PER_OCTAVE = 2048  # so a rating is within 0.02 %, from 0.00002 to 65,000
_CODES = 1 << REGISTER_BITS


class Label(NamedTuple):
    mva: float
    kv: tuple[float, ...]  # for every winding that a build can have
    check: int  # the `settings_check`


def _encode(rating: float) -> int:
    code = round(_STEPS_PER_OCTAVE * math.log2(rating))
    return min(max(code, -_CODES // 2), _CODES // 2 - 1) % _CODES


def _decode(code: int) -> float:
    """The roundest number with this code, which is usually the nameplate's own."""
    rating = 2 ** (((code + _CODES // 2) % _CODES - _CODES // 2) / _STEPS_PER_OCTAVE)
    rounded = (float(f"{rating:.{digits}g}") for digits in range(1, 7))
    return next(value for value in rounded if _encode(value) == code)


def settings_check(settings: Settings, scheme: str) -> int:
    """A checksum of the registers that `scheme` uses, and of the CT and VT ratios. It is never zero."""
    # Injecting a slow recorder's file sets this, which must not make the settings look like others.
    plain = with_options(settings, "combined", input_rate_hz=settings.sample_rate_hz)
    image = register_image(register_values(plain, scheme, only=True))
    ratios = [
        ratio and float(ratio.turns) for side in settings.nameplate.windings for ratio in (side.ct, side.vt)
    ]
    ratios += [cts.ct and float(cts.ct.turns) for cts in settings.nameplate.further_ct_sets]
    ratios += [float(side.neutral_ct.turns) for side in settings.nameplate.windings if side.neutral_ct]
    return zlib.crc32(repr((image, ratios)).encode()) % (_CODES - 1) + 1


def _rating_words(settings: Settings) -> list[int]:
    ratings = [settings.nameplate.mva, *(winding.kv for winding in settings.nameplate.windings)]
    return [*map(_encode, ratings), *[0] * (1 + MAX_WINDINGS - len(ratings))]


def labelled_image(settings: Settings, scheme: str, *, only: bool = False) -> list[int]:
    """The image of `register_values`, as a board is given it."""
    image = register_image(register_values(settings, scheme, only=only))
    image[LABEL.start : LABEL.stop] = [*_rating_words(settings), settings_check(settings, scheme)]
    return image


def rating_label(settings: Settings) -> Label:
    """The rating of `settings`, as it would come back from a board."""
    mva, *kv = map(_decode, _rating_words(settings))
    return Label(mva, tuple(kv), check=0)


def read_label(words: Sequence[int]) -> Label | None:
    """None if the settings came from a release that wrote no label."""
    mva, *kv, check = words
    return Label(_decode(mva), tuple(map(_decode, kv)), check) if check else None
