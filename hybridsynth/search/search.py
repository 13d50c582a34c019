"""The quick search for peaks: a grid over each region, and climbs from its crests. It can miss a narrow one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern
from ..checks import MAX_TERMS
from ..errors import InputError
from ..regions.grids import SAMPLES_PER_LOBE, Resolution
from ..requirements.requirement import Requirement
from ..requirements.samples import Samples
from .sweep import Effort, Sweep, distinct
from .wedge import Wedge

THOROUGH = Effort()
EXACT = Effort(tolerance=1e-14)  # for the direction of a peak, and not only its height
ROUGH = Effort(tolerance=0)


def resolution_of(array: ArrayModel, highest: float = 1.0, absolute_phase: bool = False) -> Resolution:
    """`highest` is the top of the band. Against a target, the phase of the array's offset matters too."""
    positions = array.positions / array.wavelength if absolute_phase else array.aperture.positions
    return Resolution(positions * highest, array.gains.size, band_rate=1 if array.delays is None else 2)


def require_few_terms(array: ArrayModel, directions: int) -> None:
    if directions * len(array) > MAX_TERMS and directions * array.aperture.cost > MAX_TERMS:
        raise InputError(
            f"Searching {directions:,} directions of {len(array):,} elements is over the limit of "
            f"{MAX_TERMS:.0e} terms. Check the unit of the positions, or state a smaller region."
        )


def empty_region(requirement: Requirement) -> InputError:
    return InputError(
        f"The region of {requirement.name} is empty: none of it lies in the array's domain. "
        "Give a smaller radius, or another `within`."
    )


class Search:
    """Grids over every requirement's region, laid once and used for any weights."""

    def __init__(
        self,
        array: ArrayModel,
        requirements: Sequence[Requirement],
        band: tuple[float, float] | None = None,
        wedge: Wedge | None = None,
        may_be_empty: bool = False,
        per_lobe: float = SAMPLES_PER_LOBE,
        may_project: bool = False,
    ) -> None:
        self.array = array
        self.requirements = requirements
        self.wedge = wedge
        self.sweeps: list[Sweep] = []
        for owner, requirement in enumerate(requirements):
            resolution = resolution_of(array, band[1] if band else 1, requirement.target is not None)
            resolution = replace(resolution, per_lobe=per_lobe, may_project=may_project)
            sweeps = [
                Sweep(requirement, owner, shape, patch, resolution, band, wedge)
                for shape in requirement.searched
                for patch in shape.patches(resolution)
            ]
            if wedge is None and not may_be_empty and not any(len(sweep.inside) for sweep in sweeps):
                raise empty_region(requirement)
            for sweep in sweeps if array.element is not None and array.element.coverage is not None else ():
                array.gains.require_data(sweep.directions[sweep.inside])
            self.sweeps += [sweep for sweep in sweeps if len(sweep.places)]
        require_few_terms(array, sum(len(sweep.scale) for sweep in self.sweeps))

    def on(self, array: ArrayModel) -> Search:
        """The same grids, for an array whose elements have moved a little."""
        other = copy.copy(self)
        other.array = array
        return other

    def survey(self, weights: np.ndarray) -> Survey:
        return Survey(self, weights)

    def grid(self, stride: int = 1) -> Samples:
        """Every stride-th direction of the grids along each axis, and all separate points and seams."""
        parts = []
        for sweep in self.sweeps:
            steps = stride * (3 if len(sweep.free) == 1 else 1)
            index = sweep.index[:, sweep.free]
            last = [len(sweep.axes[i].values) - 1 for i in sweep.free]
            places = sweep.places[((index % steps == 0) | (index == last)).all(1)]
            parts.append(sweep.grid_samples(np.intersect1d(places, sweep.inside) if sweep.patch.distance else places))
        return Samples.join(parts + [sweep.grid_samples(sweep.seams) for sweep in self.sweeps if len(sweep.seams)])

    def thin(self, samples: Samples, share: float) -> Samples:
        """The best of each requirement's samples in every cell that is `share` of a lobe wide, best first."""
        if not len(samples):
            return samples
        where = samples.directions if self.wedge is None else self.wedge.fold(samples.directions)
        coordinates = np.column_stack([where, samples.scale + 100 * samples.owner])
        return samples[distinct(coordinates, share * self.sweeps[0].lobe, samples.score)]


class Survey:
    """The scores of one set of weights on the grids."""

    def __init__(self, search: Search, weights: np.ndarray) -> None:
        self.search = search
        components = {requirement.component for requirement in search.requirements}
        self.patterns = {name: Pattern(search.array, weights, name) for name in components}
        self.scores = [sweep.scores(self.patterns[sweep.requirement.component]) for sweep in search.sweeps]
        self.highest = np.full(len(search.requirements), -np.inf)
        for sweep, scores in zip(search.sweeps, self.scores, strict=True):
            self.highest[sweep.owner] = scores[sweep.inside].max(initial=self.highest[sweep.owner])

    def samples(self) -> Samples:
        """The whole grids."""
        pairs = zip(self.search.sweeps, self.scores, strict=True)
        return Samples.join([sweep.grid_samples(sweep.inside, scores) for sweep, scores in pairs])

    def peaks(self, above: float | np.ndarray = np.inf, effort: Effort = THOROUGH) -> Samples:
        """Each requirement's highest peak, and all that reach `above`, which may differ between them."""
        least = np.minimum(above, self.highest)
        return Samples.join(
            [
                sweep.peaks(self.patterns[sweep.requirement.component], scores, least[sweep.owner], effort)
                for sweep, scores in zip(self.search.sweeps, self.scores, strict=True)
            ]
        )
