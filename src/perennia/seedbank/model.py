"""One population's parameters and data, for one survival curve and one kind of germination."""

from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from perennia.arrays import Floats, Ints
from perennia.sampling.parameters import Layout, Parameter
from perennia.seedbank.curves import SHAPED, Decay, interval_exposure
from perennia.seedbank.data import Experiments
from perennia.seedbank.integrals import pack
from perennia.seedbank.likelihood import Data, Effects, cohort_effects, evaluate
from perennia.seedbank.settings import PRIORS, Curve, Germination, ModelSettings

_MOST_INTERVALS = 12


def dig_counts(bags: pd.DataFrame, months: Floats) -> pd.DataFrame:
    """What each dig says of survival: `hits` of those `sown`, after `passed` germinations, or `emerging` in the next.

    In a germination month that is all seeds just before it, if both counts were made; otherwise the one that was.
    """
    now = bags.month.isin(months)
    seedlings = bags.seedlings.where(now)
    digs = bags.assign(
        seedlings=seedlings, hits=bags.intact.fillna(0) + seedlings.fillna(0), emerging=bags.intact.isna()
    )
    digs["passed"] = np.searchsorted(months, bags.month) + (now & seedlings.isna())
    return digs[(bags.month > 0) & (bags.intact.notna() | seedlings.notna())].copy()


def pot_counts(pots: pd.DataFrame, months: Floats) -> pd.DataFrame:
    """Seedlings among the seeds `waiting`. A pot counts up to its first gap, after which those are unknown."""
    pots = pots[pots.month.isin(months)].dropna(subset="seedlings").sort_values(["cohort", "pot", "month"])
    pots = pots.assign(age=np.searchsorted(months, pots.month))
    pots = pots[pots.age == pots.groupby(["cohort", "pot"]).cumcount()]
    return pots.assign(waiting=pots.sown - pots.groupby(["cohort", "pot"]).seedlings.cumsum() + pots.seedlings)


def _guess(values: pd.Series) -> tuple[float, float]:
    return (values.mean(), len(values) / (values.var(ddof=0) + 0.3)) if len(values) else (0.0, 0.0)


class SeedBankModel:
    """Pots, if used, are cohorts of their own from the same population."""

    def __init__(
        self, experiments: Experiments, curve: Curve, germination: Germination, settings: ModelSettings, with_pots: bool
    ) -> None:
        self.curve, self.settings, self.months = curve, settings, np.array(settings.germination_months)
        self.digs = dig_counts(experiments.bags, self.months)
        # A unit is the digs that share one log rate.
        sharing = ["cohort", "bag"] if settings.survival_effect == "bag" else ["cohort", "bag", "month"]
        self.digs["unit"] = self.digs.groupby(sharing).ngroup()
        self.pots = pot_counts(experiments.pots if with_pots else experiments.pots[:0], self.months)
        self.cohorts = sorted(self.digs.cohort.unique())
        self.digs["k"] = np.searchsorted(self.cohorts, self.digs.cohort)
        self.pots["k"] = len(self.cohorts) + self.pots.groupby("cohort").ngroup()
        self.sprouts = self.digs[self.digs.seedlings.notna() & self.digs.intact.notna() & (self.digs.hits > 0)]
        reached = pd.concat([self.digs.month.groupby(self.digs.k).max(), self.pots.month.groupby(self.pots.k).max()])
        self.last_month, self.by_age = float(reached.max()), germination == "by_age"
        # Each cohort and age, up to the cohort's last count, has a germination effect; or each cohort has one for all.
        lived = self.months <= reached.to_numpy(float)[:, None]
        own = lived if self.by_age else lived & (np.arange(len(self.months)) == 0)
        self.germination = np.where(lived, len(lived) - 1 + np.cumsum(own).reshape(own.shape), -1)
        self._cells = np.argwhere(own)
        self.sprouts = self.sprouts.assign(effect=self.germination[self.sprouts.k, self.sprouts.passed])
        self._measured = np.unique(self.sprouts.effect)
        seen = np.unique([*self.digs.month, *self.pots.month])
        self.knots = seen[np.unique(np.linspace(len(seen) - 1, 0, min(len(seen), _MOST_INTERVALS)).round().astype(int))]
        self.layout = Layout(self._parameters(), settings.priors)
        self.data = self._data()

    def _parameters(self) -> list[Parameter]:
        ages = len(self.months) if self.by_age else 1
        sizes = {
            "shape": int(self.curve in SHAPED),
            "interval_shares": len(self.knots) * (self.curve == "free"),
            "log_rate": 1,
            "survival_cohort_sd": 1,
            "survival_bag_sd": len(self.cohorts),
            "germination": ages,
            "germination_cohort_sd": ages,
            "germination_bag_sd": len(self._measured),
            "pot_sd": min(len(self.pots), 1),
        }
        scores = Parameter("scores", "real", "normal(0, 1)", len(self.germination) + len(self._cells), latent=True)
        return [*(Parameter(name, *PRIORS[name], size) for name, size in sizes.items()), scores]

    def _effects(self) -> Effects:
        start, cohorts = self.layout.start, len(self.germination)
        places = [(start("log_rate"), start("survival_cohort_sd"))] * cohorts
        places += [(start("germination") + age, start("germination_cohort_sd") + age) for _, age in self._cells]
        logits = np.log((self.sprouts.seedlings + 0.5) / (self.sprouts.intact + 0.5))
        germinating = [_guess(logits[self.sprouts.effect == cohorts + n]) for n in range(len(self._cells))]
        chances = np.append(np.zeros(cohorts), [expit(guess) if precision else 0.1 for guess, precision in germinating])
        stay = np.cumprod(np.column_stack([np.ones(cohorts), 1 - chances[self.germination]]), axis=1)
        digs = self.digs[~self.digs.emerging]
        lost = -np.log((digs.hits / digs.sown / stay[digs.k, digs.passed]).clip(0.02, 0.98))
        log_rates = np.log(
            (np.expm1(lost) if self.curve == "log_logistic" else lost) * self.settings.time_unit / digs.month
        )
        guesses = [_guess(log_rates[digs.k == k].groupby(digs.unit).mean()) for k in range(cohorts)] + germinating
        return Effects(np.column_stack([places, start("scores") + np.arange(len(places))]), np.array(guesses))

    def _data(self) -> Data:
        start, digs, sprouts, pots = self.layout.start, self.digs, self.sprouts, self.pots
        months, units = np.unique([*digs.month, *self.months]), [rows for _, rows in digs.groupby("unit")]
        slots = np.full((len(units), max(map(len, units), default=1), 3), -1)
        for unit, rows in enumerate(units):
            slots[unit, : len(rows)] = np.column_stack(
                [np.searchsorted(months, rows.month), rows.passed, rows.emerging]
            )
        times, cohort = months / self.settings.time_unit, digs.groupby("unit").k.first()

        def table(*columns: Ints | pd.Series) -> Ints:
            return np.ascontiguousarray(np.column_stack(columns), dtype=np.int64)

        return Data(
            self._effects(),
            self.germination,
            get_args(Curve).index(self.curve),
            start("shape"),
            times,
            interval_exposure(self.knots / self.settings.time_unit, times)
            if self.curve == "free"
            else np.zeros((len(times), 0)),
            pack([rows[["hits", "sown"]].to_numpy().tolist() for rows in units]),
            table(cohort, start("survival_bag_sd") + cohort),
            slots,
            pack([[pair] for pair in zip(sprouts.seedlings, sprouts.hits, strict=True)]),
            table(
                sprouts.effect,
                start("germination_bag_sd") + np.searchsorted(self._measured, sprouts.effect),
                sprouts.unit,
            ),
            pack([[pair] for pair in zip(pots.seedlings, pots.waiting, strict=True)]),
            table(pots.k, pots.age, np.full(len(pots), start("pot_sd"))),
            np.searchsorted(months, self.months),
        )

    def decay(self, values: Floats, log_rate: Floats | None = None) -> Decay:
        """The population's curve for each draw, or the same with other log rates."""
        places = self.layout.places
        shape = values[:, places["shape"].start] if self.curve in SHAPED else np.ones(len(values))
        free = (self.knots, values[:, places["interval_shares"]]) if self.curve == "free" else (None, None)
        return Decay(
            self.curve,
            self.settings.time_unit,
            values[:, places["log_rate"].start] if log_rate is None else log_rate,
            shape,
            *free,
        )

    def chances(self, values: Floats) -> Floats:
        """γ, the population's germination given persistence: (draws, ages)."""
        return np.asarray(expit(values[:, self.layout.places["germination"]]) * np.ones(len(self.months)))

    def effects(self, values: Floats) -> Floats:
        return np.array([cohort_effects(self.data.effects, row) for row in values])

    def by_bag(self, values: Floats) -> Floats:
        """The log likelihood of each bag with its own effects integrated out: (draws, bags)."""
        found, slopes = np.zeros((len(values), len(self.data.bags))), np.zeros(values.shape[1])
        for row, out in zip(values, found, strict=True):
            evaluate(row, slopes, self.data, out)
        for rows, hits, trials in ((self.digs, "hits", "sown"), (self.sprouts, "seedlings", "hits")):
            ways = gammaln(rows[trials] + 1) - gammaln(rows[hits] + 1) - gammaln(rows[trials] - rows[hits] + 1)
            found += np.bincount(rows.unit, ways, found.shape[1])
        bag = self.digs.groupby(["cohort", "bag"]).ngroup().groupby(self.digs.unit).first()
        return np.asarray(pd.DataFrame(found.T).groupby(bag.to_numpy()).sum().T)
