"""The last word on a requirement: the proof where there can be one, and otherwise a dense search that says so."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays.enclosed import EnclosedPattern
from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern
from ..regions.shapes import Dots, Overlap
from ..requirements.requirement import Requirement
from ..requirements.samples import Samples, rescaled
from ..requirements.scan import DENSE_PROBES, Scan
from ..requirements.settings import TOLERANCE_DB
from ..requirements.targets import FieldOf
from ..search.scanned_peaks import scanned_peaks
from ..search.search import THOROUGH, Search, empty_region
from ..search.sweep import Effort
from ..search.wedge import Wedge
from .branch import OverBudgetError, Witnesses, highest_score
from .scanned import AnyScanTerrain, ScanTerrain
from .terrain import Terrain

GAP_DB = 0.001  # the most by which a true level exceeds its witness,
_GAP_SHARE = 1 / 20  # or this share of the tolerance if that is less
DENSE_PER_LOBE = 7
_DENSE_DEPTH = 0.7  # under a scan, a peak with this share of the highest may yet have the worst beam
_DENSE_APART = 0.25  # of a lobe, between the further directions that are tried for it
_WEDGE_DEPTH = 1e4  # at deeper levels, the last digits of the positions would break the symmetry

# Why there is no proof, and what to do about it.
FUNCTION_ELEMENT = "the element is a function; for a proof, give it as hs.elements.tabulated"
FUNCTION_LEVEL = "a level or a target is a function; for a proof, give constant masks or an hs.Profile"
OVER_BUDGET = (
    "the proof would pass its budget of cells, as it does where the terms of the field all but cancel: in a "
    "component that is zero, under a floor with a null in it, or with extremely superdirective weights, which "
    "Limits(min_efficiency=...) or bounds prevent; or under the scan of a flat array of tables or dipoles; or where "
    "the edges of nested differences touch"
)
ROUNDING = (
    "the level lies within the rounding of the sums, so the weights are extremely superdirective or a mask too deep"
)


@dataclass(frozen=True)
class Proof:
    """No direction scores above `bound`, and `worst` is one that scores nearly that.

    With a `doubt`, the two come from a search. `over` holds samples that exceed the score that was claimed.
    """

    worst: Samples
    bound: float
    over: Samples
    doubt: str | None = None

    def rescaled(self, factors: np.ndarray, are_floors: np.ndarray) -> Proof:
        """As `Samples.rescaled`."""
        owner = self.worst.owner[0]
        bound = float(rescaled(np.array(self.bound), factors[owner], are_floors[owner]))
        return Proof(self.worst.rescaled(factors, are_floors), bound, self.over[:0], self.doubt)


def gap_for(tolerance_db: float) -> float:
    """As a share of the field."""
    return 10 ** (min(GAP_DB, _GAP_SHARE * tolerance_db) / 20) - 1


class Prover:
    """Judges any weights by these requirements. With a `scan`, they and the array are its stand-in's."""

    def __init__(
        self,
        array: ArrayModel,
        requirements: Sequence[Requirement],
        band: tuple[float, float] | None = None,
        scan: Scan | None = None,
        tolerance_db: float = TOLERANCE_DB,
    ) -> None:
        self.array = array
        self.requirements = requirements
        self.band = band
        self.scan = None if scan is None or scan.real.element is None else scan
        self.tolerance_db = tolerance_db
        self._dense: dict[int, Search] = {}
        if array.element is not None and array.element.coverage is not None:
            Search(array, requirements, band)  # which refuses a region that reaches beyond the data

    def prove(
        self,
        weights: np.ndarray,
        claimed: np.ndarray | None = None,
        known: Samples | None = None,
        wedge: Wedge | None = None,
        scales: np.ndarray | None = None,
    ) -> list[Proof]:
        """A proof for each requirement, for weights whose levels refer to 1 once they are multiplied by its scale.

        `known` are samples with true scores, which spare it work. A `wedge` is one that the pattern repeats exactly;
        it serves the requirements that do so too.
        """

        @functools.cache
        def enclosed(component: str, scale: float) -> EnclosedPattern:
            return EnclosedPattern(Pattern(self.array, weights * scale, component))

        proofs = []
        for owner, requirement in enumerate(self.requirements):
            scale = 1.0 if scales is None else float(scales[owner])
            found = Witnesses(math.inf if claimed is None else claimed[owner])
            if known is not None:
                found.add(known[known.owner == owner])
            fields = functools.partial(enclosed, scale=scale)
            bound, doubt = self._bound(owner, weights * scale, fields, found, wedge)
            if doubt is not None:
                found.add(self._searched(owner, weights * scale, found.claimed))
            if not len(found.worst):
                raise empty_region(requirement)
            proofs.append(Proof(found.worst, max(bound, found.score), Samples.join(found.over), doubt))
        return proofs

    def _bound(
        self,
        owner: int,
        weights: np.ndarray,
        fields: Callable[[str], EnclosedPattern],
        found: Witnesses,
        wedge: Wedge | None,
    ) -> tuple[float, str | None]:
        """The bound, or the reason why there is none."""
        requirement = self.requirements[owner]
        if (doubt := self._unprovable(requirement)) is not None:
            return -math.inf, doubt
        field = fields(requirement.component)
        pattern = field.pattern
        if isinstance(requirement.target, FieldOf):
            field = EnclosedPattern(Pattern(self.array, weights - requirement.target.weights, requirement.component))
        if not len(found.worst) or field.amplitude > _WEDGE_DEPTH * found.worst.level[0] * abs(found.score):
            wedge = None
        if wedge is not None and not all(map(requirement.is_kept_by, wedge.moves)):
            wedge = None
        terrains = list(self._terrains(owner, pattern, field, wedge))
        try:
            bound = highest_score(terrains, found, gap_for(self.tolerance_db))
        except OverBudgetError:
            return -math.inf, OVER_BUDGET
        if len(found.worst):
            size = found.worst.level[0] * (found.score if requirement.role == "lowered" else max(found.score, 1))
            if found.score > 0 and field.rounding > size * (10 ** (self.tolerance_db / 20) - 1):
                return bound, ROUNDING
        return bound, None

    def _unprovable(self, requirement: Requirement) -> str | None:
        """Samples are all that is known of a user's function, which is enough only at separate directions."""
        is_fixed = self.band is None or self.band[0] == self.band[1]
        if is_fixed and all(isinstance(shape, Dots) for shape in requirement.shapes):
            return None
        element = (self.array if self.scan is None else self.scan.real).element
        if element is not None and not element.is_enclosed:
            return FUNCTION_ELEMENT
        target = requirement.target
        is_field = isinstance(target, FieldOf) and target.array.model is self.array and self.band is None
        return FUNCTION_LEVEL if requirement.may_step or (callable(target) and not is_field) else None

    def _terrains(self, owner: int, pattern: Pattern, field: EnclosedPattern, wedge: Wedge | None) -> Iterator[Terrain]:
        requirement = self.requirements[owner]
        for shape in requirement.searched:
            part = Overlap(shape, wedge.shape) if wedge is not None and shape.is_area else shape
            for piece in part.pieces():
                if self.scan is None:
                    yield Terrain(pattern, field, requirement, owner, shape, piece, self.band)
                elif self.scan.has_known_beams:
                    yield ScanTerrain(pattern, field, owner, shape, piece, self.scan)
                else:
                    for side in self.scan.sides.pieces():
                        yield AnyScanTerrain(pattern, field, owner, shape, piece, self.scan, side)

    def _searched(self, owner: int, weights: np.ndarray, claimed: float) -> Samples:
        if owner not in self._dense:
            self._dense[owner] = Search(self.array, [self.requirements[owner]], self.band, per_lobe=DENSE_PER_LOBE)
        survey = self._dense[owner].survey(weights)
        above = claimed if self.scan is None else _DENSE_DEPTH * min(claimed, survey.highest[0])
        peaks = survey.peaks(above, Effort(tolerance=min(THOROUGH.tolerance, gap_for(self.tolerance_db))))
        peaks = replace(peaks, owner=peaks.owner + owner)
        if self.scan is None:
            return peaks
        search = self._dense[owner]
        grid = survey.samples()
        high = search.thin(grid[grid.score >= above], _DENSE_APART)
        starts = Samples.join([peaks, replace(high, owner=high.owner + owner)])
        climbed = scanned_peaks(self.scan, Pattern(self.array, weights), starts, _DENSE_APART * search.sweeps[0].lobe)
        return Samples.join([climbed, self.scan.attained(Samples.join([peaks, climbed]), DENSE_PROBES)])
