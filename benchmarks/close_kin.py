"""The default inversion: its time and memory at two sizes of sample and of population, and its speed beside pyABC's.

.venv/bin/pip install pyabc
PYTHONPATH=verification .venv/bin/python benchmarks/close_kin.py
"""

import logging
import os
import tempfile
import time
from typing import Any

import numpy as np
import plain_pedigrees
from measure import machine, peak_megabytes, seconds, target
from scipy.spatial.distance import squareform
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.genotypes.calls import Staged
from perennia.genotypes.gene_drop import drop_genes
from perennia.genotypes.heterozygosity import observe_genets
from perennia.genotypes.simulate_families import as_genotypes
from perennia.inversion.design import sample_pedigree
from perennia.inversion.fit import invert
from perennia.inversion.guess import guess
from perennia.inversion.kin_model import KinModel
from perennia.inversion.settings import Design, FitSettings
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.observed import Observed
from perennia.randomness import stream

CYCLE = LifeCycle(
    stages=["young", "adult"],
    survival={"stay": ("young", "young"), "grow": ("young", "adult"), "live": ("adult", "adult")},
    reproduction={"f": ("adult", "young")},
)
RATES, SNPS, CORES = {"stay": 0.6, "grow": 0.05, "live": 0.9}, 5000, os.cpu_count() or 1


def sample(plants: int, adults: int) -> Staged:
    rng, truth = stream(1, "benchmark", plants, adults), guess(CYCLE, Design(rates=RATES, size={"adult": adults}))
    pedigree = sample_pedigree(CYCLE, truth, dict.fromkeys(CYCLE.stages, plants // 2), rng)
    return Staged("p", CYCLE.stages, pedigree.stage, as_genotypes(drop_genes(pedigree, SNPS, 2, rng)))


def whole_fit(plants: int, adults: int, particles: int, most_seconds: float = np.inf) -> None:
    """From filtered genotypes to the checked fit."""
    genotyped, settings = sample(plants, adults), FitSettings(particles=particles)
    started, used = time.perf_counter(), time.process_time()
    fit = invert(CYCLE, observe_genets(genotyped), "sampling-aware", settings, 1, CORES)
    took, used = time.perf_counter() - started, time.process_time() - used
    label = f"{plants:,} plants from {adults:,} adults, {particles:,} particles, {fit.history.proposals[1:].sum():,}"
    target(f"{label} pedigrees, {used:.0f} s of processor time; seconds", took, at_most=most_seconds)
    target("  peak memory so far, MB", peak_megabytes(), at_most=1000)


def pyabc_seconds(observed: Observed, compiled: bool) -> float:
    """Processor seconds for each pedigree in a short run of pyABC, with the same prior and bands of kinship."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    assert observed.close_kin
    model, rng, simulated = KinModel(CYCLE, observed.close_kin, 1e6), stream(1, "pyabc"), []
    stage, seen = observed.close_kin.stage, np.log1p(model.observed.kin[0])
    names = [f"x{n}" for n in range(model.from_prior(1, rng).shape[1])]

    def as_point(values: Any) -> Floats:
        return np.array([[values[name] for name in names]])

    class SamePrior(pyabc.DistributionBase):
        def rvs(self, *_: Any) -> Any:
            points = model.from_prior(20, rng)
            return pyabc.Parameter(dict(zip(names, points[model.allows(points)][0], strict=True)))

        def pdf(self, values: Any) -> float:
            point = as_point(values)
            return float(np.exp(model.log_densities(point).sum()) * model.allows(point)[0])

    def plain_counts(point: Floats) -> Floats:
        found = model.unknowns.histories(point)
        life, size = CYCLE.equilibrium(found.parameters[:-1, 0]), found.parameters[-1, 0]
        kinship = plain_pedigrees.sample_kinship(life, size, stage, tuple(found.mating[:, 0]), rng)
        noise = squareform(rng.choice(model.kin.shuffled))
        return plain_pedigrees.count_kin(kinship + noise, stage, model.layout.edges)

    def simulate(values: Any) -> dict[str, float]:
        simulated.append(values)
        counts = model.tallies(as_point(values), rng).kin[0] if compiled else plain_counts(as_point(values))
        return {"distance": float(np.linalg.norm(np.log1p(counts) - seen))}

    abc = pyabc.ABCSMC(
        simulate, SamePrior(), lambda made, _: made["distance"], population_size=30, sampler=pyabc.SingleCoreSampler()
    )
    with tempfile.TemporaryDirectory() as folder:
        abc.new(f"sqlite:///{folder}/abc.db", {"distance": 0.0})
        return seconds(lambda: abc.run(max_nr_populations=2), clock=time.process_time) / len(simulated)


def beside_pyabc() -> None:
    observed, started = observe_genets(sample(100, 300)), time.process_time()
    fit = invert(CYCLE, observed, "sampling-aware", FitSettings(particles=1000), 1)
    ours = (time.process_time() - started) / fit.history.proposals[1:].sum()
    print(f"A whole fit of ours, for each pedigree: {ours * 1e3:.2f} ms of processor time")
    peer = pyabc_seconds(observed, compiled=False)
    target(f"pyABC with the model in Python and NumPy: {peer * 1e3:.0f} ms, times slower", peer / ours, 200)
    peer = pyabc_seconds(observed, compiled=True)
    print(f"pyABC calling our kernel: {peer * 1e3:.1f} ms, {peer / ours:.0f} times slower")


if __name__ == "__main__":
    print(machine())
    threadpool_limits(1)
    invert(CYCLE, observe_genets(sample(20, 300)), "sampling-aware", FitSettings(particles=100, generations=1), 1)
    for size in (100, 1000, 100_000):
        whole_fit(100, size, 10_000, most_seconds=60)
    beside_pyabc()
    whole_fit(100, 3000, 1000)
    whole_fit(1000, 3000, 1000)
