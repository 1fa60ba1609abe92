"""The sampling-aware fit: heterozygosity and close kin, against pedigrees simulated for the same sample."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from perennia.arrays import Floats
from perennia.errors import Unsolvable, counted
from perennia.inversion.checks import misfits
from perennia.inversion.expected import fitted_table
from perennia.inversion.kin_model import KinModel
from perennia.inversion.prior import reported, reported_names
from perennia.inversion.prior_influence import log_prior_of_scores
from perennia.inversion.record import LOCAL, Fit
from perennia.inversion.running import News, mostly_sampled, run_to_end
from perennia.inversion.settings import FitSettings
from perennia.inversion.space import PROBABLY_TOGETHER, sampled_area
from perennia.lifecycle.cautions import cautions_of_draws
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.observed import Observed
from perennia.randomness import stream
from perennia.sampling.adjusted_smc import AdjustedSampler
from perennia.sampling.posterior import POOR_FIT, resample

METHOD = "sampling-aware"
_REPLICATES = 500  # samples simulated from the posterior, to hold the real one against
_PLOT_TOLERANCE = 1 / 3  # the size then rests on how far seed and pollen go, which a match must get right too
_MANY_RAMETS = 0.1  # of the sample; fewer can be the same plants collected twice


def _values(cycle: LifeCycle, model: KinModel, points: Floats) -> Floats:
    found = model.unknowns.histories(points)
    return reported(cycle, found.parameters, found.mating)


def _cautions(cycle: LifeCycle, draws: Mapping[str, Floats]) -> list[str]:
    """What the drift model has to say of its own Ne, at these equally weighted draws."""
    rates = np.column_stack([draws[name] for name in cycle.rate_names])
    mating = np.column_stack([draws[name] for name in cycle.mating_names.values()])
    return cautions_of_draws(cycle, rates, draws["N"], mating)


def _ramets(cycle: LifeCycle, observed: Observed, genets: int) -> str:
    ramets = observed.ramets_left_out
    if not ramets:
        return ""
    left_out = f"{counted(ramets, 'sample')} of the same genets as others"
    if cycle.clonal or ramets <= _MANY_RAMETS * (ramets + genets):
        return f"clones were left out: {left_out}"
    return (
        f"{POOR_FIT}: clones are common ({left_out}), but the life cycle has no clonal step. Add one under"
        " `life_cycle.clonal`, or leave out of the sheet the samples that were repeated on purpose"
    )


def _place(model: KinModel) -> str:
    if model.ground and model.kin.area > 0:
        return (
            f"the sizes are for all {model.ground.area:,.0f} m², and assume that it is as densely filled as the"
            " sampled ground"
        )
    covered = sampled_area(model.kin)
    known_to_cover_all = model.kin.area > 0 and covered > 0  # or there would be a ground
    if model.togetherness < PROBABLY_TOGETHER or known_to_cover_all:
        return ""
    ground = f"the sampled {covered:,.0f} m²" if covered > 0 else "the sampled ground"
    return (
        f"{LOCAL}: kin grow together, so the sizes are those of the plants on and around {ground}. They are the"
        " population's only if the sample was spread over all of it. To scale them up, give each plant's coordinates"
        " and the population's area (`genotypes.sites`)"
    )


def fit_close_kin(
    cycle: LifeCycle, observed: Observed, settings: FitSettings, seed: int, threads: int, news: News
) -> Fit:
    """Raises Unsolvable where the sample allows no fit."""
    kin = observed.close_kin
    if kin is None:
        raise Unsolvable("needs six or more distinct plants with calls, and a variable site")
    model = KinModel(cycle, kin, settings.size_limit("sampling-aware"))
    sampler = AdjustedSampler(
        model,
        model.features(model.observed)[0],
        settings.particles,
        settings.generations,
        settings.tolerance * (_PLOT_TOLERANCE if model.ground and model.ground.is_a_plot else 1),
        settings.budget * settings.particles,
        lambda generation, chunk: stream(seed, "inversion", observed.population, METHOD, generation, chunk),
        threads,
        lambda generation, done, wanted: news.if_due(f"generation {generation}: {done:,} of {wanted:,} pedigrees"),
    )
    run = run_to_end(sampler.run(), settings, news)
    points, weights = run.posterior.points.T, run.posterior.weights
    names, values = reported_names(cycle, mating=True), _values(cycle, model, points)
    rng = stream(seed, "replicates", observed.population)
    chosen = resample(weights, _REPLICATES, rng)
    drawn = points[chosen]
    replicates = model.tallies(drawn, rng)
    standing = Counter(model.kin.stages[stage] for stage in kin.stage[kin.family < 0])
    warnings = [
        *run.warnings,
        *(() if run.stopped else misfits(model, drawn, replicates, rng)),
        _ramets(cycle, observed, len(kin.stage)),
        _place(model),
        mostly_sampled(standing, dict(zip(names, values, strict=True)), weights),
        *_cautions(cycle, dict(zip(names, values[:, chosen], strict=True))),
        kin.note,
    ]
    return Fit(
        observed.population,
        METHOD,
        names,
        values,
        weights,
        _values(cycle, model, run.prior.points.T),
        list(filter(None, warnings)),
        run.history,
        fitted_table(model, observed, drawn, replicates),
        log_prior_of_scores(model.unknowns.quantiles(points)),
    )
