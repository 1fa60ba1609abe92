"""Draws that one analysis offers to another, with the doubts that must travel with them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from perennia.arrays import Floats

QUALITY_COLUMNS = ["parameter", "ess", "rhat", "note"]


@dataclass(frozen=True)
class Offer:
    """One unit's draws. A quantity that is in `quality` but has no draws has the reason in its note."""

    keys: list[str]  # such as population and survival curve
    labels: list[str]  # the unit's value of each key
    draws: pd.DataFrame  # a column for each quantity. The values of a row belong together
    quality: pd.DataFrame  # with `doubted`: whether the note or the fit's warnings put the draws in doubt
    warnings: list[str]
    preferred: bool = True  # among the models of one population
    # Where quantities vary by year, `draws` holds their means, and each of its rows has some possible years here.
    varying: list[str] = field(default_factory=list)
    years: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))  # (draws, possible years, `varying`)

    @property
    def unit(self) -> dict[str, str]:
        return dict(zip(self.keys, self.labels, strict=True))

    def stored(self, seed: int) -> tuple[dict[str, dict[str, Floats]], dict[str, str | int]]:
        """The groups and the facts for `draws.write_draws`, as one chain."""
        chain = {str(name): values.to_numpy()[None] for name, values in self.draws.items()}
        return {"posterior": chain}, {**self.unit, "seed": seed, "warnings": "; ".join(self.warnings)}


def offer(
    unit: Mapping[str, str],
    draws: Mapping[str, Floats],
    quality: pd.DataFrame | None = None,
    warnings: Sequence[str] = (),
    preferred: bool = True,
    meanings: Sequence[str] = (),
) -> Offer:
    """`quality` is a posterior table, or any part of one. Without it, the draws count as independent.

    `meanings` are patterns of the notes that only say what a quantity is. Any other note is a doubt, so that none is
    lost for its wording.
    """
    table = pd.DataFrame({name: np.ravel(values).astype(float) for name, values in draws.items()})
    known = (pd.DataFrame({"parameter": list(draws)}) if quality is None else quality).reindex(columns=QUALITY_COLUMNS)
    known = known.assign(ess=known.ess.astype(float).fillna(len(table)), note=known.note.astype(object).fillna(""))
    harmless = re.compile("|".join(["", *meanings]))
    known["doubted"] = [bool(warnings) or not all(map(harmless.fullmatch, note.split("; "))) for note in known.note]
    return Offer(list(unit), list(unit.values()), table, known.astype({"rhat": float}), list(warnings), preferred)
