"""Where the sampled plants grew: whether kin grow together, and the ground on which a pedigree is then traced."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.spatial.distance import pdist, squareform

from perennia.arrays import Floats, Ints, Mask
from perennia.lifecycle.observed import CloseKin
from perennia.randomness import stream

_FEWEST_PLACED, _SHUFFLES, _CLEAR = 8, 200, 3.3  # the last in standard errors
_WHOLE_AREA = 0.6  # a sample spread over this share of the area is a sample of all of it
_NEAREST_SHARES = (0.03, 0.1, 0.25, 0.55)  # of all pairs, where the classes of distance end


def _placed(kin: CloseKin) -> Mask:
    """Seeds of known fruits lie where their mother stood, which says nothing of dispersal."""
    return np.isfinite(kin.places).all(axis=1) & (kin.family < 0)


def kin_grow_together(kin: CloseKin, centred: Floats) -> bool:
    """Whether kinship falls with log distance more than it does when the places are shuffled."""
    placed = _placed(kin)
    if placed.sum() < _FEWEST_PLACED:
        return False
    apart = pdist(kin.places[placed])
    if not apart.any():
        return False
    nearness = squareform(-np.log(np.maximum(apart, np.quantile(apart[apart > 0], 0.01))))
    kinship, rng = squareform(centred)[np.ix_(placed, placed)], stream(0, "places")
    orders = (rng.permutation(len(kinship)) for _ in range(_SHUFFLES))
    by_chance = np.array([np.vdot(kinship, nearness[order][:, order]) for order in orders])
    return bool(np.vdot(kinship, nearness) > by_chance.mean() + _CLEAR * by_chance.std())


def sampled_area(kin: CloseKin) -> float:
    """The square metres inside the outermost plants, or NaN where the coordinates do not place the plants one by one."""
    places = kin.places[_placed(kin)]
    if len(np.unique(places, axis=0)) < max(_FEWEST_PLACED, (kin.family < 0).sum() / 2):
        return np.nan
    try:
        return float(ConvexHull(places).volume)
    except QhullError:  # they stand in one line
        return 0.0


@dataclass(frozen=True)
class Ground:
    """A rectangle round the sample, at the population's mean density. Its opposite edges are joined."""

    area: float
    width: float
    height: float
    places: Floats  # (plants, 2), inside the rectangle
    distance: Ints  # (pairs,), each pair's class of distance
    shortest_reach: float

    @cached_property
    def _integrals(self) -> tuple[Floats, Floats]:
        """Log reaches, and the log of the integral of `ancestry`'s dispersal kernel over the rectangle for each."""
        reaches = np.geomspace(self.shortest_reach, self.width, 40)
        across, up = (
            np.append(0, np.geomspace(min(self.shortest_reach, side) / 50, side / 2, 150))
            for side in (self.width, self.height)
        )
        kernel = (1 + (across[:, None] ** 2 + up**2) / (6 * reaches[:, None, None] ** 2)) ** -4.0
        return np.log(reaches), np.log(4 * np.trapezoid(np.trapezoid(kernel, up), across))

    def crowding(self, reach: Floats) -> Floats:
        """How many times likelier a plant on the very spot is to be the parent than an average plant is."""
        return np.asarray(self.area / np.exp(np.interp(np.log(reach), *self._integrals)))


def ground_for(kin: CloseKin, together: bool) -> Ground | None:
    """None where there is no area, or no need of one: the sample is from all of it, and its kin are spread through it."""
    covered = sampled_area(kin)
    if not (kin.area > 0 and covered >= 0) or (covered > _WHOLE_AREA * kin.area and not together):
        return None
    known = np.isfinite(kin.places).all(axis=1)
    centred = kin.places - kin.places[known].mean(axis=0)
    places = centred @ np.linalg.svd(centred[known], full_matrices=False)[2].T  # the longer axis first
    # A plant without coordinates is put halfway between two that have them, and its pairs count as distant.
    places[~known] = stream(0, "unplaced").choice(places[known], ((~known).sum(), 2)).mean(axis=1)
    upright = kin.places[known] - kin.places[known].min(axis=0)
    if known.all() and np.ptp(upright, axis=0).prod() < np.ptp(places, axis=0).prod():
        places = upright[:, np.argsort(-np.ptp(upright, axis=0))]
    length, breadth = np.ptp(places, axis=0)
    width = max(length, np.sqrt(kin.area))
    apart = pdist(kin.places)
    ends = np.nanquantile(apart, _NEAREST_SHARES)
    distinct = np.unique(places[known], axis=0)
    spacing = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])
    return Ground(
        kin.area,
        float(width),
        float(max(breadth, kin.area / width)),
        places - places.min(axis=0),
        np.searchsorted(ends, apart).astype(np.int8),
        float(min(spacing / 2, width / 10)),
    )
