"""Where each of the core's words is in the link's page of measurements.

A word's address is its slot, unless the build has too many. Then the page skips those that no host shows,
so that all the rest are still of one sample.
"""

from functools import cache

from .config import Config
from .protocol import SAMPLE_COUNT_ADDRESS
from .words import COMPARATOR_FLAGS, HARMONICS, THIRD_DIFFERENCE, compensator_words, input_words, word_slots

MONITOR_PLACES = 38  # after the words
SKIPPED_ADDRESS = SAMPLE_COUNT_ADDRESS - 1
_HARMONIC_PARTS = (f"id{harmonic}_{part}" for harmonic in HARMONICS[1:] for part in ("re", "im"))
_UNSHOWN = ("through", *COMPARATOR_FLAGS, *THIRD_DIFFERENCE, *_HARMONIC_PARTS)


@cache
def page_addresses(config: Config) -> dict[int, int]:
    """The address of each slot that the page keeps."""
    slots = word_slots(config)
    kept = list(range(len(slots) + MONITOR_PLACES))
    if len(kept) > SAMPLE_COUNT_ADDRESS:
        computed = set(compensator_words(config)) - set(input_words(config))
        skipped = {
            slot for word, slot in slots.items() if word in computed or word.quantity.startswith(_UNSHOWN)
        }
        kept = [slot for slot in kept if slot not in skipped]
        assert len(kept) <= SKIPPED_ADDRESS
    return {slot: address for address, slot in enumerate(kept)}
