"""Which of a record's single currents is a winding's neutral CT, and whether it is safe to use."""

from typing import NamedTuple

import numpy as np

from ...settings.nameplate import ChannelRef, Ratio
from .advice import rounded
from .candidates import Candidate
from .earth_current import RATIO_LIMITS, fit_neutral, swing
from .phase_sets import Breaker, Neutral, PhaseSet
from .phasors import Phasors

_LEAST_SHARE = 0.03  # of the CTs' rating, or else of the largest current
_ABOVE_NOISE = 10
_UNRETURNED = 0.3  # the phases' residual, against the neutral current of a fault near the star point


class FoundNeutral(NamedTuple):
    channel: ChannelRef  # against its winding's currents as the record has them
    ratio: Ratio | None
    is_ratio_guessed: bool
    is_usable: bool  # else restricted earth fault might trip on a fault outside
    basis: str
    doubt: str = ""


def find_neutrals(
    transformer: Candidate, windings: list[PhaseSet], neutrals: list[Neutral]
) -> list[FoundNeutral | None]:
    """One for each winding. Names count first, as a through fault's earth current fits two earthed sides."""
    options = [
        (rank, index, place, found)
        for index, winding in enumerate(windings)
        for place, neutral in enumerate(neutrals)
        for rank, found in _options(transformer, winding, neutral)
    ]
    chosen: dict[int, FoundNeutral] = {}
    taken = set()
    for _, index, place, found in sorted(options, key=lambda option: option[:3]):
        if index not in chosen and place not in taken:
            chosen[index] = found
            taken.add(place)
    return [chosen.get(index) for index in range(len(windings))]


def _options(
    transformer: Candidate, winding: PhaseSet, neutral: Neutral
) -> list[tuple[tuple[bool, ...], FoundNeutral]]:
    ours, theirs = winding.label, neutral.label
    is_named = (ours.side, ours.bay) == (theirs.side, theirs.bay) and bool(ours.bay or ours.side is not None)
    if not winding.channels or (
        not is_named and ours.side is not None and theirs.side not in (None, ours.side)
    ):
        return []
    found, gain = _judged(transformer, winding, neutral)
    if not is_named and not RATIO_LIMITS[0] < abs(gain) < RATIO_LIMITS[1]:
        return []
    return [((not is_named, not found.is_usable, not neutral.is_star_point, gain < 0), found)]


def _judged(transformer: Candidate, winding: PhaseSet, neutral: Neutral) -> tuple[FoundNeutral, float]:
    """And the gain of `NeutralFit`; 0 if it does not show."""
    ratio = neutral.ratio or ((winding.ratio or Ratio(1, 1)) if neutral.is_secondary else None)
    found = FoundNeutral(neutral.channel, ratio, ratio != neutral.ratio, False, "")
    if winding.has_two_cts or any(member.connection != "star" for member in winding.members):
        return found._replace(basis="restricted earth fault needs three CTs in star"), 0
    amperes = neutral.amperes * (ratio.turns if ratio and neutral.is_secondary else 1)
    phases, unknown = winding.cycles.values, "no earth current that passes through shows its polarity"
    if not len(phases):
        return found._replace(basis=unknown), 0
    least = _LEAST_SHARE * (winding.ratio.primary if winding.ratio else float(np.abs(phases).max()))
    breakers = winding.breakers or [Breaker(winding, 1, True)]
    sets = np.concatenate([each.sign * each.currents.cycles.values for each in breakers], axis=2)
    fit = fit_neutral(amperes, sets.swapaxes(1, 2), _vectors(transformer, winding), least)
    if fit is None:
        sizes, residual = swing(amperes), swing(phases.sum(axis=2))
        is_live = sizes > max(least, _ABOVE_NOISE * sizes.min(), 1e-3 * np.abs(phases).max())
        # CTs in delta return nothing either, and then the phases rise with the neutral.
        rise = np.abs(winding.size - winding.size[0]) * (not transformer.voltages_agree)
        if not is_live.any() or (np.maximum(residual, 3 * rise) > _UNRETURNED * sizes)[is_live].any():
            return found._replace(basis=f"{unknown}; check that, then put it in"), 0
        doubt = f"{unknown}, and a reversed one trips on a fault outside"
        basis = "it carries a current that the phases do not; polarity not checked"
        return found._replace(is_usable=True, basis=basis, doubt=doubt), 0
    basis = f"it returns the phases' earth current at {winding.cycles.start_s[fit.cycle]:.2f} s"
    found = found._replace(is_usable=True, basis=basis)
    if fit.gain < 0:
        doubt = "it equals the sum of the phases, so it is either reversed or not in the neutral at all"
        channel = ChannelRef(neutral.channel.key, -1)
        found = found._replace(channel=channel, basis=f"reversed (-), so that {basis}", doubt=doubt)
    if RATIO_LIMITS[0] < abs(fit.gain) < RATIO_LIMITS[1]:
        return found, fit.gain
    if ratio and neutral.is_secondary and 1e-3 < (primary := ratio.primary / abs(fit.gain)) < 1e7:
        ratio = Ratio(rounded(primary), ratio.secondary)
        return found._replace(ratio=ratio, is_ratio_guessed=True), fit.gain
    doubt = f"it reads {abs(fit.gain):.3g} times the phases' earth current, so it is left out"
    return found._replace(is_usable=False, basis="correct the recorder's ratio first", doubt=doubt), fit.gain


def _vectors(transformer: Candidate, winding: PhaseSet) -> Phasors | None:
    """Compensated, in the amperes of `winding`; None unless load has shown how."""
    through = transformer.through
    if not through or not through.is_load or winding not in through.factors:
        return None
    scale = through.factors[winding]
    return np.stack([member.vectors * factor / scale for member, factor in through.factors.items()], axis=1)
