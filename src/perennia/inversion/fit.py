"""One population's inversion by one method."""

import numpy as np

from perennia.errors import FAULT, Unsolvable
from perennia.inversion.h_fit import fit_heterozygosity
from perennia.inversion.kin_fit import fit_close_kin
from perennia.inversion.prior import cycle_for, reported_names
from perennia.inversion.record import NOT_FITTED, Fit
from perennia.inversion.running import News, Say
from perennia.inversion.settings import FitSettings, Method
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.observed import Observed

__all__ = ["NOT_FITTED", "Fit", "invert", "unfitted"]


def unfitted(cycle: LifeCycle, observed: Observed, method: Method, reason: str) -> Fit:
    """A fit without numbers, whose one warning gives the reason."""
    names = reported_names(cycle, mating=method != "published")
    nothing = np.empty((len(names), 0))
    return Fit(observed.population, method, names, nothing, np.empty(0), nothing, [f"{NOT_FITTED}: {reason}"])


def invert(
    cycle: LifeCycle,
    observed: Observed,
    method: Method,
    settings: FitSettings,
    seed: int,
    threads: int = 1,
    say: Say = lambda news: None,
) -> Fit:
    """The posterior of the life history. `say` hears of progress."""
    if observed.note.startswith(FAULT):
        return unfitted(cycle, observed, method, observed.note)
    try:
        if method == "sampling-aware" and settings.kinship:
            return fit_close_kin(cycle, observed, settings, seed, threads, News(say))
        return fit_heterozygosity(cycle_for(cycle, method), observed, method, settings, seed, threads, News(say))
    except Unsolvable as reason:
        return unfitted(cycle, observed, method, str(reason))
