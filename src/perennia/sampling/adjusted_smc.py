"""ABC-SMC for a simulator with many statistics.

Each generation proposes points round the last one's particles, and simulates a sample for each. A regression of the
parameters on the statistics turns those into one summary for each parameter (Fearnhead and Prangle 2012). The points
whose summaries lie nearest the data's are accepted, and moved to where they would be had they matched exactly
(Beaumont, Zhang and Balding 2002; Blum and François 2010). Their weights are the prior's density over the proposal's.

Simulations run in numbered chunks, each with its own random stream, so the result does not depend on the threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import eigh
from scipy.special import logsumexp

from perennia.arrays import Floats
from perennia.sampling.posterior import resample
from perennia.sampling.smc import BudgetSpent, Generation
from perennia.sampling.tolerances import Particles

ACCEPTED = 0.15  # the share of a generation's simulations, at a tolerance of 1
_CHUNK, _PILOT_PARTICLES, _MOST_PILOTS = 200, 500, 7
_CENTRES, _PULL, _WIDENING = 100, 0.6, 2.5
_FROM_WIDER = 0.12  # the share of proposals from a much wider kernel, which bounds the weights in the tails
_SETTLED = 0.55  # of the last generation's variance, in the direction that narrowed most


class Problem(Protocol):
    """Points are (n, dimensions), on scales where the posterior is not far from normal."""

    def from_prior(self, tries: int, rng: np.random.Generator) -> Floats:
        """Those of `tries` draws that the prior allows."""

    def log_prior(self, points: Floats) -> Floats:
        """The log density up to a constant, and −∞ outside the prior."""

    def reflect(self, points: Floats) -> Floats:
        """The points, with any that lie beyond an edge of the prior mirrored back."""

    def targets(self, points: Floats) -> tuple[Floats, Floats]:
        """The quantities (n, targets) that a sample should match the data in, and how much each counts."""

    def simulate(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The statistics (n, statistics) of one sample for each point."""


@dataclass(frozen=True)
class Proposal:
    """A mixture of normal kernels round some particles, wider than they are only where the data have narrowed them.

    One kernel of twice their covariance, as in `smc.py`, would leave few effective particles in twenty dimensions.
    """

    centres: Floats  # (centres, dimensions)
    narrow: Floats  # Cholesky factors
    wide: Floats

    @classmethod
    def around(cls, particles: Particles, prior_covariance: Floats, rng: np.random.Generator) -> "Proposal":
        points = particles.points.T
        mean = particles.weights @ points
        ratios, directions = eigh(_covariance(particles), prior_covariance)
        ratios = np.maximum(ratios, 1e-6)

        def factor(variances: Floats) -> Floats:
            back = prior_covariance @ directions
            return np.linalg.cholesky(back * variances @ back.T)

        widened = np.minimum(_WIDENING * ratios, np.maximum(1.05, ratios))
        chosen = points[resample(particles.weights, _CENTRES, rng)]
        centres = mean + _PULL * (chosen - chosen.mean(axis=0))
        return cls(centres, factor(widened - _PULL**2 * ratios), factor(np.minimum(12 * ratios, 1.2 * widened.max())))

    def draw(self, tries: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((tries, self.centres.shape[1]))
        near = self.centres[rng.integers(len(self.centres), size=tries)] + normal @ self.narrow.T
        far = self.centres.mean(axis=0) + normal @ self.wide.T
        return np.where(rng.random((tries, 1)) < _FROM_WIDER, far, near)

    def log_density(self, points: Floats) -> Floats:
        def mixture(centres: Floats, factor: Floats) -> Floats:
            new, old = (np.linalg.solve(factor, (values - centres[0]).T).T for values in (points, centres))
            squares = (new**2).sum(axis=1)[:, None] - 2 * new @ old.T + (old**2).sum(axis=1)
            return np.asarray(logsumexp(-squares / 2, axis=1) - np.log(len(old)) - np.log(factor.diagonal()).sum())

        near, far = mixture(self.centres, self.narrow), mixture(self.centres.mean(axis=0, keepdims=True), self.wide)
        return np.asarray(np.logaddexp(np.log1p(-_FROM_WIDER) + near, np.log(_FROM_WIDER) + far))


def _covariance(particles: Particles) -> Floats:
    return np.atleast_2d(np.cov(particles.points, aweights=particles.weights, bias=True))


def _regress(inputs: Floats, outputs: Floats, penalty: float) -> Floats:
    """The slopes (inputs, outputs) of a ridge regression. The penalty counts as so many observations of no effect."""
    centred = inputs - inputs.mean(axis=0)
    products = centred.T @ centred
    ridge = np.diag(products.diagonal() * penalty / len(inputs) + 1e-12)
    return np.linalg.solve(products + ridge, centred.T @ (outputs - outputs.mean(axis=0)))


def _summaries(statistics: Floats, observed: Floats, targets: Floats) -> Floats:
    """(n, targets): each sample's estimate of each target less the data's, in units of that estimate's error."""
    # Data unlike any simulation are taken to the edge of what was simulated, so that nothing is extrapolated far.
    offsets = statistics - np.clip(observed, statistics.min(axis=0), statistics.max(axis=0))
    estimates = offsets @ _regress(offsets, targets, statistics.shape[1] / 20)
    estimates -= np.clip(0, estimates.min(axis=0), estimates.max(axis=0))
    return np.asarray(estimates / np.maximum((targets - estimates).std(axis=0), 1e-9))


def _adjust(points: Floats, summaries: Floats) -> Floats:
    """Each point, moved along the regression to summaries of zero, and scaled to the scatter that is found there."""
    n, slopes_fitted = summaries.shape
    centre = summaries.mean(axis=0)
    slopes = _regress(summaries, points, 5)
    residuals = points - points.mean(axis=0) - (summaries - centre) @ slopes
    sizes = np.abs(residuals) / np.maximum(np.abs(residuals).mean(axis=0), 1e-12)
    growth = summaries @ _regress(summaries, sizes, 30 * slopes_fitted)
    # Fitting has shrunk the residuals, and has left an error of its own in their centre.
    honest = np.sqrt((n + slopes_fitted) / (n - slopes_fitted))
    return np.asarray(points.mean(axis=0) - centre @ slopes + honest * residuals * np.exp(-np.clip(growth, -0.5, 0.5)))


@dataclass
class AdjustedSampler:
    problem: Problem
    observed: Floats  # (statistics,)
    size: int
    generations: int
    tolerance: float  # multiplies `ACCEPTED`
    budget: int  # simulations over the whole run
    streams: Callable[[int, int], np.random.Generator]  # by generation and chunk
    threads: int = 1
    progress: Callable[[int, int, int], None] = lambda generation, done, wanted: None

    def run(self) -> Iterator[Generation]:
        """The prior, small generations until the particles stop narrowing, and one of full size.

        Raises BudgetSpent if the next generation would pass the budget.
        """
        start = self._gather(self.problem.from_prior, max(self.size, 2000), self.streams(0, 0))
        particles = Particles(start.T, np.full(len(start), 1 / len(start)), np.zeros(len(start)))
        yield Generation(0, np.inf, len(start), particles)
        prior_covariance, share = _covariance(particles), min(ACCEPTED * self.tolerance, 1)
        proposal, spent, settled = None, 0, False
        for number in range(1, self.generations + 1):
            last = settled or number == self.generations or number > _MOST_PILOTS
            accepted = max(self.size, _PILOT_PARTICLES) if last else _PILOT_PARTICLES
            wanted = round(accepted / (share if last else max(share, 0.2)))
            wanted = max(wanted, 10 * len(self.observed))
            if (spent := spent + wanted) > self.budget:
                raise BudgetSpent(f"generation {number} needs {wanted:,} more")
            before = _covariance(particles)
            particles = self._generation(number, proposal, wanted, accepted)
            yield Generation(number, float(particles.distances.max()), wanted, particles)
            if last:
                return
            settled = number > 1 and eigh(_covariance(particles), before, eigvals_only=True).min() > _SETTLED
            proposal = Proposal.around(particles, prior_covariance, self.streams(number, -2))

    def _gather(
        self, draw: Callable[[int, np.random.Generator], Floats], wanted: int, rng: np.random.Generator
    ) -> Floats:
        """So many points inside the prior."""
        found, count = [], 0
        for _ in range(300):
            points = draw(wanted, rng)
            found.append(points[np.isfinite(self.problem.log_prior(points))])
            if (count := count + len(found[-1])) >= wanted:
                return np.vstack(found)[:wanted]
        raise BudgetSpent(f"only {count:,} of {300 * wanted:,} proposals lay inside the prior")

    def _simulate(self, number: int, points: Floats) -> Floats:
        def chunk(first: int) -> Floats:
            return self.problem.simulate(points[first : first + _CHUNK], self.streams(number, first // _CHUNK))

        done = []
        with ThreadPoolExecutor(self.threads) as pool:
            for statistics in pool.map(chunk, range(0, len(points), _CHUNK)):
                done.append(statistics)
                self.progress(number, min(len(done) * _CHUNK, len(points)), len(points))
        return np.vstack(done)

    def _generation(self, number: int, proposal: Proposal | None, wanted: int, accepted: int) -> Particles:
        problem = self.problem
        points = self._gather(proposal.draw if proposal else problem.from_prior, wanted, self.streams(number, -1))
        targets, importance = problem.targets(points)
        summaries = _summaries(self._simulate(number, points), self.observed, targets)
        distances = np.linalg.norm(summaries * importance, axis=1)
        nearest = np.sort(np.argsort(distances, kind="stable")[:accepted])
        adjusted = problem.reflect(_adjust(points[nearest], summaries[nearest]))
        adjusted = np.where(np.isfinite(problem.log_prior(adjusted))[:, None], adjusted, points[nearest])
        log_weights = problem.log_prior(adjusted) - proposal.log_density(adjusted) if proposal else np.zeros(accepted)
        weights = np.exp(log_weights - log_weights.max())
        weights = np.minimum(weights, weights.mean() * np.sqrt(accepted))  # Ionides (2008)
        return Particles(adjusted.T, weights / weights.sum(), distances[nearest])
