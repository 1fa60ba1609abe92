"""Binomial mixed models.

`MixedModel` was released under this name. The package's own code imports it from `mixed.model`, since a step's reruns
do not follow imports through this file.
"""

from perennia.sampling.mixed.model import MixedModel

__all__ = ["MixedModel"]
