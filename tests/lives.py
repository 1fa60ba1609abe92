"""Life cycles for tests."""

import numpy as np

from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.trillium import TRILLIUM

ANNUAL = LifeCycle(stages=["plant"], reproduction={"f": ("plant", "plant")})
TWO_STAGE = LifeCycle(
    stages=["young", "adult"],
    survival={"stay": ("young", "young"), "grow": ("young", "adult"), "live": ("adult", "adult")},
    reproduction={"f": ("adult", "young")},
)
# Newborns enter two stages, two stages give birth, and the last stage leads nowhere.
TANGLED = LifeCycle(
    stages=["bank", "rosette", "flowering", "spent"],
    survival={
        "a": ("bank", "bank"),
        "b": ("bank", "rosette"),
        "c": ("rosette", "flowering"),
        "d": ("flowering", "rosette"),
        "e": ("flowering", "spent"),
    },
    reproduction={"f": ("flowering", "bank"), "g": ("flowering", "rosette"), "h": ("rosette", "rosette")},
)
CYCLES = {"annual": ANNUAL, "two stages": TWO_STAGE, "trillium": TRILLIUM, "tangled": TANGLED}


def random_rates(cycle, rng):
    """Every stage's outflows sum to under 1."""
    return np.append(rng.uniform(0.05, 0.32, len(cycle.survival)), rng.uniform(0.5, 3, len(cycle.reproduction)))


# Seeds and runners both give young plants, and the young put out runners too.
RUNNERS = LifeCycle(
    stages=["young", "adult"],
    survival=TWO_STAGE.survival,
    reproduction={"seeds": ("adult", "young"), "runners": ("adult", "young"), "early": ("young", "young")},
    clonal=["runners", "early"],
)
