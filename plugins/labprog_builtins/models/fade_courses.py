"""The courses that a cell's fade may take from now on: its own trend, or what its sisters did next."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from labprog.plugin import Array
from labprog_builtins.models.fade_curves import FadeCurve

COURSES = 200
RECENT = 1 / 3
"""The share of the life so far that counts as recent."""
KNEE_SHARES = (1 / 6, 1 / 12, 1 / 24)
SISTER_TRUST = 0.85
"""The chance that the cell follows a sister that has so far aged exactly as fast."""
UNLIKE = 0.9
"""The log ratio of two paces at which trust in a sister has fallen to 60 %."""
ALIGNMENTS = ((0.0, 0.4), (0.0, 0.8), (0.3, 0.6), (0.7, 0.6))
"""Ways to follow a sister: where to join its curve, from the same age (0) to the same SOH (1), and how much of the
difference in pace lasts."""
# Standard deviations of the log of the future rate.
SISTER_DOUBT, OWN_DOUBT, BEND_DOUBT = 0.2, 0.35, 0.8

_NORMAL_SCORES = np.array([NormalDist().inv_cdf((index + 0.5) / COURSES) for index in range(COURSES)])


def future_losses(
    own: FadeCurve, wander: float, sisters: Sequence[FadeCurve], ahead: Array, rng: np.random.Generator
) -> Array:
    """The SOH lost by each of the cycles `ahead`: a row for each of `COURSES` equally likely courses.

    `wander` is how far the SOH strays from its trend; a recent drop must exceed it to count as a knee.
    """
    age = float(own.age[-1])
    overall, recent = own.rate(age, 1.0), _recent_rate(own, wander)
    options = [option for sister in sisters for option in _alignments(own, (overall + recent) / 2, sister)]
    trusts = np.array([trust for *_, trust in options])
    # Among several sisters the likest count most, and an unlike one takes nothing from them.
    bounds = np.cumsum(trusts) * (trusts.max() / trusts.sum() if trusts.any() else 0.0)
    picks = np.searchsorted(bounds, (np.arange(COURSES) + 0.5) / COURSES)
    scores = rng.permutation(_NORMAL_SCORES)[:, None]

    losses = np.empty((COURSES, len(ahead)))
    for index, (sister, joined, pace, _) in enumerate(options):
        paces = pace * np.exp(SISTER_DOUBT * scores[picks == index])
        losses[picks == index] = sister.at(joined) - sister.at(joined + paces * ahead)
    alone = picks == len(options)
    losses[alone] = _own_losses(age, overall, recent, scores[alone], ahead, rng)
    return losses


def _recent_rate(own: FadeCurve, wander: float) -> float:
    age = float(own.age[-1])
    knees = (own.rate(age, share) - 3 * wander / max(share * age, 1.0) for share in KNEE_SHARES)
    return max(own.rate(age, RECENT), *knees)


def _alignments(own: FadeCurve, rate: float, sister: FadeCurve) -> list[tuple[FadeCurve, float, float, float]]:
    """For each way to follow a sister: the sister, its age where the cell joins it, the pace, and the trust."""
    age, level_age = float(own.age[-1]), max(sister.age_at(own.soh[-1]), 1.0)
    found = []
    for by_level, lasting in ALIGNMENTS:
        joined = age ** (1 - by_level) * level_age**by_level
        ratio = rate / ((sister.rate(joined, 1.0) + sister.rate(joined, RECENT)) / 2)
        trust = SISTER_TRUST * np.exp(-0.5 * (np.log(ratio) / UNLIKE) ** 2)
        found.append((sister, joined, ratio**lasting, float(trust)))
    return found


def _own_losses(
    age: float, overall: float, recent: float, scores: Array, ahead: Array, rng: np.random.Generator
) -> Array:
    """Straight on, then a bend either way after about as long again. A lull is mostly not believed; a knee is."""
    rates = recent * max(overall / recent, 1.0) ** rng.uniform(0.5, 1.2, scores.shape) * np.exp(OWN_DOUBT * scores)
    after_bend = np.maximum(ahead - age * rng.exponential(size=scores.shape), 0.0)
    return np.asarray(rates * (ahead + after_bend * (rng.lognormal(0.0, BEND_DOUBT, scores.shape) - 1)))
