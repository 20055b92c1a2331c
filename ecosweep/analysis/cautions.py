"""Finds the means whose intervals cannot be trusted, and words the warnings about them."""

from __future__ import annotations

import functools
import json
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecosweep.analysis import intervals, moments
from ecosweep.analysis.dimensions import cell_dims, own_dims
from ecosweep.analysis.style import shown
from ecosweep.analysis.support import NEGLIGIBLE
from ecosweep.notices import counted

if TYPE_CHECKING:
    from xarray import Dataset

    from ecosweep.analysis.moments import Moments
    from ecosweep.analysis.summary import Box
    from ecosweep.analysis.support import Support

COLUMN = "caution"
"""The column that a table gains if it has such means."""
SKEW_LEVELS = (0.4, 0.6, 0.8)
"""Of the skewness over the square root of the count, which is 1 if one replicate stands alone."""
FALSE_ALARM = 0.01
"""The chance, at each level, of a warning about values that the intervals do allow for."""
_SIMULATED_SIZES = np.array([3, 4, 5, 7, 10, 14, 20, 28, 40, 56, 80, 160, 320, 640])
_SIMULATED_SAMPLES = 2000
_EQUAL, _NOT_JUDGED = -1, -2


class Caution(NamedTuple):
    """A warning about the statistics of one output."""

    output: str
    text: str


class OutputCheck:
    """Collects the evidence on one output as `summary.described` goes through it.

    A sample that has missed a long tail looks harmless by itself. So the decision is made for the
    output as a whole, from how many of its cells are strongly skewed.
    """

    def __init__(self, cube: Dataset, name: str) -> None:
        self.output = output = cube[name]
        self._dependent = [*_paired_dims(cube), *own_dims(output)]
        """The dimensions along which samples come from the same random draws."""
        self._dims = [dim for dim in output.dims if dim != "replicate"]
        self._is_needed = output.sizes["replicate"] > 2
        shape = [output.sizes[dim] if self._is_needed else 0 for dim in self._dims]
        self._counts = np.zeros(shape, np.uint32)
        self._grades = np.full(shape, _NOT_JUDGED, np.int8)
        """How many of the `SKEW_LEVELS` each sample exceeds."""
        self._skews = np.zeros(shape, np.float32)
        """These tell which samples are copies of one another. They are NaN where values tie."""

    def __call__(self, box: Box, found: Moments, support: Support) -> None:
        if not self._is_needed:
            return
        with np.errstate(all="ignore"):
            skew = abs(found.skew) / np.sqrt(found.defined)
            grades = np.searchsorted(SKEW_LEVELS, skew)
            grades[intervals.moves_by_ones(found, support)] = 0
            # A spread that is negligible beside the output's values is only numerical error.
            size = np.abs([support.least, support.most]).max()
            grades[(found.sd == 0) | ((found.sd < NEGLIGIBLE * size) & np.isfinite(size))] = _EQUAL
        tied = (found.least == found.lower) | (found.upper == found.most)
        grades[(found.defined < 3) | intervals.uses_bounds(found, support)] = _NOT_JUDGED
        shape = self._counts[box].shape
        self._counts[box], self._grades[box] = found.defined.reshape(shape), grades.reshape(shape)
        self._skews[box] = np.where(tied, np.nan, found.skew).reshape(shape)

    @functools.cached_property
    def is_too_skewed(self) -> bool:
        """Whether more samples are strongly skewed than mildly skewed values would explain."""
        from scipy.special import gammainc

        if not (self._grades > 0).any():
            return False
        judged = self._grades >= 0
        distinct = np.unique(self._skews[judged], return_index=True, equal_nan=False)[1]
        counts, grades = self._counts[judged][distinct], self._grades[judged][distinct]
        places = np.searchsorted(_SIMULATED_SIZES, counts, "right") - 1
        sizes, samples = np.unique(_SIMULATED_SIZES[places], return_counts=True)
        expected = samples @ np.array([_chances_of_skew(size) for size in sizes.tolist()])
        seen = np.array([(grades > level).sum() for level in range(len(SKEW_LEVELS))])
        # Samples that come from the same draws together count once.
        alike = min(math.prod(self.output.sizes[dim] for dim in self._dependent), len(distinct))
        at_least_as_many = gammainc(seen[seen > 0] / alike, expected[seen > 0] / alike)
        return bool((at_least_as_many < FALSE_ALARM).any())

    @functools.cached_property
    def _few(self) -> np.ndarray:
        """Which elements of an array have values in under half of their cell's replicates."""
        return (self._counts > 0) & (self._counts < self._most / 2)

    @functools.cached_property
    def _most(self) -> np.ndarray:
        own = tuple(self._dims.index(dim) for dim in own_dims(self.output))
        return np.broadcast_to(self._counts.max(own, keepdims=True, initial=0), self._counts.shape)

    def reasons(self, box: Box) -> np.ndarray:
        """Return the entries of `COLUMN` for a box."""
        reasons = np.full([side.stop - side.start for side in box], "", object)
        if self.is_too_skewed:
            reasons[self._grades[box] > 0] = "skewed"
            reasons[self._grades[box] == _EQUAL] = "all equal"
        if self._few.any():
            reasons[self._few[box]] = "few replicates"
        return reasons.ravel()

    def notes(self) -> list[str]:
        """Return the warnings in short, for the caption of a figure."""
        name, found = self.output.name, []
        if self.is_too_skewed:
            found.append(f"As {name} is very skewed, its intervals may be too narrow.")
        if self._few.any():
            found.append(f"Some means of {name} are of only the few replicates that reach them.")
        return found

    def warnings(self) -> list[str]:
        name, found = self.output.name, []
        if self.is_too_skewed:
            skewed, means = (self._grades > 0).sum(), counted((self._counts > 0).sum(), "mean")
            found.append(
                f"{name} is very skewed: a few extreme replicates decide {skewed:,} of its "
                f"{means}. Its 95% intervals may be too narrow, also where no such replicate has "
                "turned up. Raise replicates, or return its logarithm or a flag instead."
            )
        if self._few.any():
            fewest = np.where(self._few, self._counts / np.maximum(self._most, 1), 1)
            place = np.unravel_index(fewest.argmin(), fewest.shape)
            where = ", ".join(
                f"{dim} = {shown(self.output[dim].to_numpy()[place[self._dims.index(dim)]])}"
                for dim in own_dims(self.output)
            )
            found.append(
                f"Some means of {name} rest on few replicates, such as {self._counts[place]:,} of "
                f"{self._most[place]:,} at {where}. The others have no value there, so these means "
                "describe only the replicates that do. If a curve ends early, pad it to the full "
                "length with the value that applies after its end."
            )
        return found


def _paired_dims(cube: Dataset) -> list[str]:
    """Return the dimensions along which some parameter varies that the sweep has `paired`."""
    paired = json.loads(cube.attrs.get("sweep", "{}")).get("paired", [])
    dims = {dim for name in paired if name in cube.coords for dim in cube[name].dims}
    return [dim for dim in cell_dims(cube) if dim in dims]


@functools.cache
def _chances_of_skew(size: int) -> np.ndarray:
    """Return how often a sample exceeds each level, if it is only as skewed as is allowed for.

    The intervals cover a lognormal mean up to σ = 1 in samples of 50, and a smaller σ in fewer.
    """
    sigma = min(1.0, math.sqrt(size / 50))
    rows = np.random.default_rng(size).lognormal(0, sigma, (_SIMULATED_SAMPLES, size))
    found = abs(moments.of_rows(rows).skew) / math.sqrt(size)
    return ((found[:, None] > SKEW_LEVELS).sum(axis=0) + 1) / _SIMULATED_SAMPLES
