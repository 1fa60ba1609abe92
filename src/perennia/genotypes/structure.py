"""Whether the sample of one population is a mixture of groups that do not interbreed freely."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, ward

from perennia.arrays import Floats, Ints
from perennia.genotypes.calls import Staged
from perennia.genotypes.differentiation import pairwise_fst
from perennia.genotypes.families import standing_plants
from perennia.genotypes.pca import structured_components
from perennia.genotypes.similarity import MOST_SITES, kinship_matrix
from perennia.tables.results import frame_of

COLUMNS = ["population", "sample", "stage", "group", "pc1", "pc2", "fst", "note"]
MIXED = "the sample mixes distinct groups"
_SMALLEST_GROUP, _SMALLEST_SHARE = 6, 0.1
_BETWEEN_GROUPS = 0.8  # of the scores' variance; cutting one bell in two gives 0.64, and cutting an even spread 0.75
_LEAST_FST = 0.01


def _clusters(scores: Floats) -> Ints | None:
    """One group more than there are components, numbered from the largest, if gaps lie between them."""
    group = fcluster(ward(scores), scores.shape[1] + 1, "maxclust") - 1
    for _ in range(5):
        centres = pd.DataFrame(scores).groupby(group).mean().to_numpy()
        group = ((scores[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    if ((scores - centres[group]) ** 2).sum() > (1 - _BETWEEN_GROUPS) * (scores**2).sum():
        return None
    return np.argsort(np.argsort(-np.bincount(group), kind="stable"))[group]


def structure_table(sample: Staged) -> pd.DataFrame:
    """Each plant's group, with the mean Fst between the groups. It has no rows for a sample that is all of a piece.

    Give it one ramet of each genet. Plants raised from fruits are left out, since their families are known.
    """
    sample, nothing = standing_plants(sample), frame_of([], COLUMNS)
    genotypes = sample.genotypes.spaced(MOST_SITES)
    if len(sample.stage) < 2 * _SMALLEST_GROUP or not len(genotypes.sites):
        return nothing
    kinship = kinship_matrix(genotypes)[0].astype(float)
    np.fill_diagonal(kinship, kinship.diagonal().mean())  # or each inbred plant would be a component
    kinship -= kinship.mean(axis=0)
    kinship -= kinship.mean(axis=1, keepdims=True)
    variances, vectors = np.linalg.eigh(kinship)
    variances, vectors = np.maximum(variances[::-1], 0), vectors[:, ::-1]
    scores = vectors * np.sqrt(variances)
    for components in range(structured_components(variances), 0, -1):
        group = _clusters(scores[:, :components])
        if group is None:
            continue
        least = max(_SMALLEST_GROUP, _SMALLEST_SHARE * 2 / (components + 1) * len(group))
        large = np.flatnonzero(np.bincount(group) >= least)
        if len(large) < 2:
            continue
        fst = pairwise_fst([sample.keep_samples(group == number).genotypes for number in large])[0][:, 0].mean()
        if fst >= _LEAST_FST:
            stages = [sample.stages[s] for s in sample.stage]
            values = [sample.population, genotypes.samples, stages, group + 1, scores[:, 0], scores[:, 1], fst, ""]
            return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
    return nothing
