"""The drift kernel against LAPACK, the published inversion against pyABC, and a run of the published size.

.venv/bin/pip install pyabc
.venv/bin/python benchmarks/inversion.py
"""

import logging
import os
import tempfile
import time
from typing import Any

import numpy as np
from measure import machine, peak_megabytes, seconds, target
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.genotypes.calls import Staged, from_counts
from perennia.genotypes.heterozygosity import observe
from perennia.inversion.fit import invert
from perennia.inversion.model import Published
from perennia.inversion.prior import Prior
from perennia.inversion.settings import FitSettings
from perennia.lifecycle.batch import DriftKernel
from perennia.lifecycle.observed import Observed
from perennia.lifecycle.trillium import TRILLIUM
from perennia.randomness import stream
from perennia.sampling.posterior import effective_sample_size
from perennia.sampling.smc import Sampler
from perennia.sampling.tolerances import Tolerance

PRIOR, CORES = Prior(TRILLIUM, 1000, published=True), os.cpu_count() or 1
A, B = np.triu_indices(5)


def numpy_matrices(parameters: Floats) -> tuple[Floats, Floats]:
    """M of equation 2.10 and the stage sizes, for all columns at once."""
    survival, births = TRILLIUM.matrices(parameters[:-1].T)
    lived = np.linalg.solve(np.eye(5) - survival, np.eye(5)[:, :1])[..., 0]
    genes = 2 * parameters[-1][:, None] * lived / lived.sum(axis=1, keepdims=True)
    s, r = survival * lived[:, None] / lived[..., None], births
    both = s + r
    matrix = both[:, A][..., A] * both[:, B][..., B] + both[:, A][..., B] * both[:, B][..., A] * (A != B)
    g = genes[:, None]
    matrix[..., A == B] += (
        s[:, A] * s[:, B] / (g - 1) - ((A == B) / genes[:, A])[..., None] * (s * g / (g - 1) + r)[:, A]
    )
    return matrix, genes / 2


def model_speed() -> None:
    kernel = DriftKernel(TRILLIUM, lambda model: [model.loss_rate, *map(model.heterozygosity, model.pairs)])
    parameters = PRIOR.parameters(PRIOR.sampled.from_fractions(stream(1, "speed").random((10, 400_000))))
    parameters = np.ascontiguousarray(parameters[:, kernel(parameters)[0] > 0])  # none may take the early exit
    matrices = numpy_matrices(parameters[:, :10_000])[0]
    difference = np.abs(1 - np.linalg.eigvals(matrices).real.max(axis=1) - kernel(parameters[:, :10_000])[0]).max()
    peer = seconds(lambda: np.linalg.eig(matrices), 3) / len(matrices)
    print(f"numpy.linalg.eig: {peer * 1e6:.1f} µs a particle, not counting building M; η differs by {difference:.0e}")
    for threads in (1, CORES):
        ours = seconds(lambda: kernel(parameters, threads), 15) / parameters.shape[1]  # noqa: B023
        target(f"kernel on {threads} thread(s): {ours * 1e9:.0f} ns a particle, times faster", peer / ours, 200)


def with_pyabc(observed: Observed, particles: int, tolerances: list[float]) -> tuple[float, Floats, Floats]:
    """Seconds, points and weights, with the same prior, kernel and tolerances."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    names, rng, wanted = [f"x{n}" for n in range(10)], stream(1, "pyabc"), observed.h_plain / observed.h_plain.sum()

    class Table41(pyabc.DistributionBase):
        def rvs(self, *_: Any) -> Any:
            return pyabc.Parameter(
                dict(zip(names, PRIOR.sampled.from_fractions(rng.random((10, 1)))[:, 0], strict=True))
            )

        def pdf(self, values: Any) -> float:
            point = np.array([values[name] for name in names])
            inside = point.min() > 0 and np.bincount(PRIOR.sampled.groups, point).max() < 1
            return float(PRIOR.sampled.density(point[:, None])[0]) if inside else 0.0

    def model(values: Any) -> dict[str, float]:
        (matrix,), sizes = numpy_matrices(PRIOR.parameters(np.array([[values[name]] for name in names])))
        if sizes.min() < 1:
            return {"distance": 1e9}
        roots, vectors = np.linalg.eig(matrix)
        h = vectors[A > 0, roots.real.argmax()].real
        return {"distance": float(((h / h.sum() - wanted) ** 2).sum())}

    abc = pyabc.ABCSMC(
        model,
        Table41(),
        lambda simulated, _: simulated["distance"],
        population_size=particles,
        transitions=pyabc.MultivariateNormalTransition(scaling=2, bandwidth_selector=lambda *_: 1),
        eps=pyabc.ListEpsilon([1e8, *tolerances]),
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        abc.new(f"sqlite:///{folder}/abc.db", {"distance": 0.0})
        took = seconds(lambda: abc.run(max_nr_populations=len(tolerances) + 1))
        points, weights = abc.history.get_distribution()
    return took, points[names].to_numpy().T, weights


def inversion_speed(observed: Observed) -> None:
    settings = FitSettings(particles=300, generations=3)
    tolerances = invert(TRILLIUM, observed, "published", settings, 1).history.tolerance[1:].tolist()
    ours = seconds(lambda: invert(TRILLIUM, observed, "published", settings, 1), 5)
    peer, points, weights = with_pyabc(observed, settings.particles, tolerances)
    target(
        f"300 particles by 3 generations, one core: pyABC {peer:.0f} s, ours {ours:.3f} s, times faster",
        peer / ours,
        200,
    )
    model = Published(TRILLIUM, observed)
    sampler = Sampler(
        PRIOR.sampled, lambda x: model.distance(PRIOR.parameters(x)), 20_000, 10**10, lambda *n: stream(1, *n), CORES
    )
    *_, last = sampler.run(lambda n, _: Tolerance(tolerances[n - 1]) if n <= len(tolerances) else None)
    mean = last.particles.points @ last.particles.weights
    spread = np.sqrt((last.particles.points - mean[:, None]) ** 2 @ last.particles.weights)
    errors = np.abs(points @ weights - mean) / spread * np.sqrt(effective_sample_size(weights))
    target("largest gap between pyABC's ten posterior means and ours, in Monte Carlo errors", errors.max(), at_most=3)


def published_size(observed: Observed) -> None:
    started = time.perf_counter()
    history = invert(TRILLIUM, observed, "published", FitSettings(), 1, CORES).history
    target(
        f"10,000 particles, {history.generation.max()} generations, {history.proposals.sum():.1e} proposals: seconds",
        time.perf_counter() - started,
        at_most=120,
    )
    target("peak memory, MB", peak_megabytes(), at_most=1000)


if __name__ == "__main__":
    print(machine())
    threadpool_limits(1)
    generator = stream(1, "benchmark")
    counts = generator.binomial(2, generator.uniform(0.05, 0.5, (5000, 1)), (5000, 64))
    sample = observe(Staged("large", TRILLIUM.stages[1:], np.repeat(np.arange(4), 16), from_counts(counts)))
    invert(TRILLIUM, sample, "published", FitSettings(particles=100, generations=1), 1)
    published_size(sample)
    model_speed()
    inversion_speed(sample)
