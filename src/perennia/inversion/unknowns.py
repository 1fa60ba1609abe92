"""The prior of the sampling-aware method: a life history, its mating, and the flaws of the sample.

The sampler sees each unknown as a standard normal score, but for the last, which sets the size. That one is close to
log Ne, since Ne is what kin measure: N itself can be anything, given enough seeds that die. It differs from log N by a
function of the other scores, so a flat prior on it is a log-uniform prior on N.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from perennia.arrays import Floats, Ints, Mask
from perennia.inversion.ancestry import COPY, SEED, SURVIVAL, Steps
from perennia.inversion.prior import SMALLEST_SIZE, Prior
from perennia.lifecycle.cycle import LifeCycle

Quantiles = Callable[[Floats], Floats]


def sometimes_zero(zero: float, top: float, power: float) -> Quantiles:
    """Exactly 0 with the chance `zero`, and otherwise `top` times a uniform variable to this power."""
    return lambda u: top * (np.maximum(u - zero, 0) / (1 - zero)) ** power


def log_uniform(low: float, high: float) -> Quantiles:
    return lambda u: low * (high / low) ** u


MATING_PRIORS = {
    "selfing": sometimes_zero(0.2, 0.99, 1.5),
    "fecundity_cv": sometimes_zero(0.15, 3, 1.5),
    "yearly_fecundity_cv": sometimes_zero(0.15, 3, 1.5),
}
_IMPORTANCE = {"size": 2.0, "parents": 1.0, "life history": 1.0, "flaw": 0.5}


@dataclass(frozen=True)
class Histories:
    """Life histories, one for each of the sampler's points."""

    parameters: Floats  # (parameters, n), as the drift kernel takes them, without the mating
    sizes: Floats  # (n, stages)
    chances: Floats  # (n, steps), as `ancestry.trace` takes them
    parents: Floats  # (n,), the plants in the stages that set seed
    others: dict[str, Floats]  # the mating and the flaws, each (n,)
    offset: Floats  # the last score less log N
    least: Floats  # the smallest log N at which every stage holds enough plants


@dataclass(frozen=True)
class Unknowns:
    cycle: LifeCycle
    max_size: float
    fewest: Floats  # (stages,), the plants that each stage is known to hold
    flaws: dict[str, Quantiles]

    @cached_property
    def _fixed(self) -> dict[str, float]:
        return self.cycle.mating.given()

    @cached_property
    def _free(self) -> dict[str, Quantiles]:
        return {name: prior for name, prior in MATING_PRIORS.items() if name not in self._fixed} | self.flaws

    @cached_property
    def _links(self) -> tuple[Ints, Ints, Ints]:
        """For each rate: the stage that it leads to, the stage that it comes from, and its kind."""
        to, source = np.array(self.cycle.survival_links + self.cycle.reproduction_links).T
        births = [COPY if name in self.cycle.clonal else SEED for name in self.cycle.reproduction]
        return to, source, np.array([SURVIVAL] * len(self.cycle.survival) + births)

    @cached_property
    def _moves(self) -> Ints:
        """The rates that are `steps`, in their order."""
        to, source, kind = self._links
        moves = np.flatnonzero((to != source) | (kind != SURVIVAL))
        return moves[np.argsort(to[moves], kind="stable")]

    @cached_property
    def steps(self) -> Steps:
        to, source, kind = (values[self._moves] for values in self._links)
        return Steps(np.searchsorted(to, np.arange(len(self.cycle.stages) + 1)), source, kind)

    @property
    def _rate_scores(self) -> int:
        return len(self.cycle.rate_names) - 1  # λ = 1 settles one birth rate

    def histories(self, points: Floats) -> Histories:
        (to, source, kind), stages, count = self._links, np.arange(len(self.cycle.stages)), len(points)
        uniform = np.clip(ndtr(points.T), 1e-7, 1 - 1e-7)
        parameters = Prior(self.cycle, self.max_size, published=False).parameters(uniform[: self._rate_scores + 1])
        others = {name: prior(u) for (name, prior), u in zip(self._free.items(), uniform[self._rate_scores :], strict=False)}
        others |= {name: np.full(count, value) for name, value in self._fixed.items()}
        rates, lives = parameters[:-1].T, kind == SURVIVAL
        survival = np.zeros((count, len(stages), len(stages)))
        survival[:, to[lives], source[lives]] = rates[:, lives]
        newborns = rates[:, ~lives] @ (to[~lives, None] == stages)
        lived = np.linalg.solve(np.eye(len(stages)) - survival, newborns[..., None])[..., 0]
        lived = np.maximum(lived, 1e-300)
        chances = np.where(lives, rates * lived[:, source], rates) / lived[:, to]
        shares = lived / lived.sum(axis=1, keepdims=True)
        offset = self._log_ne_over_n(chances, shares, others["fecundity_cv"])
        parameters[-1] = np.exp(np.minimum(points[:, -1] - offset, 100))
        sizes = shares * parameters[-1][:, None]
        least = np.log(np.maximum((self.fewest / shares).max(axis=1), SMALLEST_SIZE))
        parents = sizes[:, np.unique(source[kind == SEED])].sum(axis=1)
        return Histories(parameters, sizes, chances[:, self._moves], parents, others, offset, least)

    def _log_ne_over_n(self, chances: Floats, shares: Floats, fecundity_cv: Floats) -> Floats:
        """Roughly: from where two lines of descent spend their years, and how often a birth lets them meet."""
        (to, source, kind), stages = self._links, shares.shape[1]
        back = np.zeros((len(chances), stages, stages))
        for rate in range(len(kind)):
            back[:, source[rate], to[rate]] += chances[:, rate]
        spent = np.abs(np.linalg.solve((1 + 1e-12) * np.eye(stages) - back + 1, np.ones((len(chances), stages, 1))))
        flows, into = spent[:, to, 0] * chances, source[:, None] == np.arange(stages)
        born, survived = (flows * (kind != SURVIVAL)) @ into, (flows * (kind == SURVIVAL)) @ into
        meetings = (born * (born + 2 * survived) / shares).sum(axis=1)
        return np.asarray(np.log((born.sum(axis=1) + 1e-30) / (meetings + 1e-30)) - np.log1p(fecundity_cv**2))

    def from_prior(self, tries: int, rng: np.random.Generator) -> Floats:
        points = rng.standard_normal((tries, self._rate_scores + len(self._free) + 1))
        points[:, -1] = self.histories(points).offset + rng.uniform(np.log(SMALLEST_SIZE), np.log(self.max_size), tries)
        return points

    def log_densities(self, points: Floats) -> Floats:
        return np.column_stack([-(points[:, :-1] ** 2) / 2, np.zeros(len(points))])

    def allows(self, points: Floats) -> Mask:
        found = self.histories(points)
        log_size = points[:, -1] - found.offset
        return np.asarray((found.least <= log_size) & (log_size <= np.log(self.max_size)))

    def reflect(self, points: Floats) -> Floats:
        found, top = self.histories(points), np.log(self.max_size)
        log_size = top - np.abs(top - (points[:, -1] - found.offset))
        return np.column_stack([points[:, :-1], found.least + np.abs(log_size - found.least) + found.offset])

    def targets(self, points: Floats) -> tuple[Floats, Floats]:
        history = points.shape[1] - 1 - len(self.flaws)
        kinds = ["life history"] * history + ["flaw"] * len(self.flaws) + ["size", "parents"]
        targets = np.column_stack([points, np.log(self.histories(points).parents)])
        return targets, np.array([_IMPORTANCE[kind] for kind in kinds])
