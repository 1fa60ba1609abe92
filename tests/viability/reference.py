"""Viability as a plain loop over single plants, which carry real genes, and the exact distributions of counts."""

import numpy as np
from scipy import stats

from perennia.compiled.jit import kernel
from perennia.randomness import stream
from perennia.viability.counts import binomial, poisson

LOCI = 20


def _heterozygosity(genes):
    if not len(genes):
        return np.nan
    return 1 - np.mean([np.sum(np.bincount(locus.ravel()) ** 2) / locus.size**2 for locus in genes.swapaxes(0, 1)])


def one_future(cycle, years_of_rates, start, rng):
    """The plants in each stage and their heterozygosity, in each year. `years_of_rates` is (years, rate_names)."""
    selfing, lifelong_cv, yearly_cv = cycle.mating.numbers()

    def factors(cv, number):
        return rng.gamma(1 / cv**2, cv**2, number) if cv else np.ones(number)

    def gametes(parents):
        return np.take_along_axis(genes[parents], rng.integers(2, size=(len(parents), LOCI, 1)), axis=2)

    stage = np.repeat(np.arange(len(start)), start)
    vigour = factors(lifelong_cv, len(stage))
    genes = np.tile(np.arange(2 * len(stage)).reshape(-1, 1, 2), (1, LOCI, 1))
    inbred = rng.random(genes.shape[:2]) < selfing / (2 - selfing)
    genes[inbred, 1] = genes[inbred, 0]
    numbers, diversity = [np.array(start)], [_heterozygosity(genes)]
    for rates in years_of_rates:
        weight = vigour * factors(yearly_cv, len(stage))
        new_stages, new_genes = [], []
        for name, (to, source) in zip(cycle.reproduction, cycle.reproduction_links, strict=True):
            rate, parents = rates[cycle.rate_names.index(name)], np.flatnonzero(stage == source)
            if name in cycle.clonal:
                born = genes[np.repeat(parents, rng.poisson(rate, len(parents)))]
            else:
                mothers = np.repeat(parents, rng.poisson(rate * weight[parents]))
                if not len(mothers):
                    continue
                fathers = rng.choice(parents, len(mothers), p=weight[parents] / weight[parents].sum())
                fathers = np.where(rng.random(len(mothers)) < selfing, mothers, fathers)
                born = np.concatenate([gametes(mothers), gametes(fathers)], axis=2)
            new_stages += [to] * len(born)
            new_genes.append(born)
        survival, _ = cycle.matrices(rates)
        fate = (rng.random(len(stage)) > survival.cumsum(axis=0)[:, stage]).sum(axis=0)
        lives = fate < len(start)
        stage = np.append(fate[lives], new_stages).astype(int)
        vigour = np.append(vigour[lives], factors(lifelong_cv, len(new_stages)))
        genes = np.concatenate([genes[lives], *new_genes])
        numbers.append(np.bincount(stage, minlength=len(start)))
        diversity.append(_heterozygosity(genes))
    return np.array(numbers), np.array(diversity)


def plain_futures(cycle, rates, start, years, runs, rng):
    """All plants and the heterozygosity left, each (runs, years + 1). `rates` is (draws, possible years, steps)."""
    counts, diversity = [], []
    for _ in range(runs):
        possible = rates[rng.integers(len(rates))]
        numbers, heterozygosity = one_future(cycle, possible[rng.integers(len(possible), size=years)], start, rng)
        counts.append(numbers.sum(axis=1))
        diversity.append(heterozygosity)
    return np.array(counts), np.array(diversity) / np.mean(diversity, axis=0)[0]


@kernel
def _fill(counts, trials, share, rng):
    for n in range(len(counts)):
        counts[n] = binomial(trials, share, rng) if trials else poisson(share, rng)


def worst_count_fit(draws):
    """The smallest p-value of a chi-squared test, over each way in which a count is drawn."""
    rng, counts, found = stream(1, "counts"), np.empty(draws), []
    binomials = [(7, 0.3), (40, 0.5), (42, 0.5), (200, 0.4), (5000, 0.9), (1e8, 0.5), (9e8, 1e-7), (1e12, 3e-12)]
    for trials, share in [*binomials, (1e12, 3e-10), (0, 0.2), (0, 19), (0, 21), (0, 4000), (0, 1e7)]:
        _fill(counts, float(trials), float(share), rng)
        exact = stats.binom(int(trials), share) if trials else stats.poisson(share)
        tops = np.unique(exact.ppf([0.001, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999]))
        seen = np.bincount(np.searchsorted(tops, counts), minlength=len(tops) + 1)
        found.append(stats.chisquare(seen, draws * np.diff([0, *exact.cdf(tops), 1])).pvalue)
    return min(found)
