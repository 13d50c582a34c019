"""What a design is asked to do, checked and resolved against its array and beam."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.pattern import responses
from ..errors import InputError
from ..kernels.fields import Mixing
from ..regions.directions import beam_angles, describe, unit_vectors
from ..regions.domain import Domain
from ..regions.region import Outside, Region
from ..requirements.masks import Mask
from ..requirements.requirement import Requirement, Role, Samples, decibels
from ..search.search import Search
from ..search.wedge import Wedge
from .metrics import Lobes, is_peak
from .scan import Scan

Named = tuple[str, Mask, Role]  # what messages call it, the mask, and the role of its max_db


@dataclass(frozen=True)
class Finding:
    """A requirement at its worst direction. Levels are in dB."""

    name: str
    role: Role
    level_db: float
    limit_db: float
    margin_db: float
    direction: tuple[float, float]
    where: str


@dataclass(frozen=True)
class Joint:
    """A bound on the 2-norm of the field over some directions, relative to `reference` times F(beam)."""

    name: str
    directions: np.ndarray
    level_db: float
    reference: float = 1.0

    def finding(self, array: Array, weights: np.ndarray) -> Finding:
        sizes = np.abs(array._responses(self.directions) @ weights)
        level_db = decibels(float(np.linalg.norm(sizes)) / self.reference)
        worst = self.directions[sizes.argmax()]
        direction = Domain(array, worst).angles(worst)
        return Finding(
            self.name, "ceiling", level_db, self.level_db, self.level_db - level_db, direction, describe(*direction)
        )


def numbered(masks: tuple[Mask, ...], role: Role = "ceiling", noun: str = "mask") -> list[Named]:
    return [(f"{noun} {number}", mask, role) for number, mask in enumerate(masks, 1)]


def beam_of(array: Array, weights: np.ndarray, beam: Any) -> Any:
    """`beam`, with "peak" replaced by the peak of the weights."""
    if not is_peak(beam):
        return beam
    lobes = Lobes(array, weights, None)
    return lobes.domain.angles(lobes.peak)


class Brief:
    """Levels refer to the field at the beam, to the pattern's peak, or to 1, as `reference` says."""

    def __init__(
        self,
        array: Array,
        beam: Any,
        named: list[Named],
        *,
        band: Any = None,
        scan: Any = 0,
        reference: Literal["beam", "peak", "unit"] = "beam",
    ) -> None:
        checks.instance(array, "array", Array)
        self.array = array
        self.named = named
        self.band = _band(band)
        self.beam = None if beam is None else beam_angles(beam)
        self.reference = "unit" if self.beam is None else reference
        self.joint: Joint | None = None
        self.domain = None if self.beam is None else Domain(array, unit_vectors(*self.beam))
        # Without a beam the steering phase is zero, and amplitudes are absolute.
        self.steering = np.ones(len(array), complex)
        self.gains = np.full(len(array), 1 / len(array))
        if self.domain is not None:
            self.steering, self.gains = array._steering(self.domain.beam)
            if not self.gains.max() > 1e-14:
                raise InputError(
                    f"No element has a co-polar field at the beam {describe(*self.domain.angles(self.domain.beam))}. "
                    "Check the beam, the rotations and the polarization."
                )
        self.requirements = [part for entry in named for part in self._resolve(*entry)]
        self.scan = None
        self.solved = self
        if checks.number(scan, "scan", 0, 90):
            self.scan = Scan(self, float(scan))
            self.solved = Brief(self.scan.array, self.scan.beam, [])
            self.solved.requirements = self.scan.requirements(self.solved)

    def _resolve(self, noun: str, mask: Mask, role: Role) -> list[Requirement]:
        name = f"{noun} on {mask.region!r}"
        shapes = mask.region.shapes(self.domain)
        self.array._component(mask.component)
        if mask.component == "cross":
            name = f"cross-polar {name}"
        plain = self.beam is not None and mask.component == "co" and mask.min_db is None and mask.target is None
        if plain and self.domain is not None:
            if not callable(mask.max_db):
                checks.level(mask.max_db, f"The level of {name}")
            if any(shape.distance(self.domain.beam) < 1e-6 for shape in shapes):
                raise InputError(
                    f"The region of {name} holds the beam {describe(*self.domain.angles(self.domain.beam))}, "
                    "where the level is 0 dB by definition. Leave the main lobe out, as hs.Outside does."
                )
        parts = []
        if mask.max_db is not None:
            parts.append(Requirement(name, shapes, role, mask.max_db, mask.component, mask.target, plain))
        if mask.min_db is not None:
            parts.append(Requirement(f"the floor of {name}", shapes, "floor", mask.min_db, mask.component))
        return parts

    def but(self, **changes: Any) -> Brief:
        changed = copy.copy(self)
        vars(changed).update(changes, **({"solved": changed} if self.scan is None else {}))
        return changed

    @property
    def regions(self) -> list[Region]:
        return [part for _, mask, _ in self.named for part in mask.region.parts]

    @property
    def uses_domain(self) -> bool:
        return any(isinstance(part, Outside) and part.within is None for part in self.regions)

    @property
    def is_shaped(self) -> bool:
        """Whether masks shape the main lobe, so that it need not peak at the beam."""
        shaping = (part for part in self.requirements if part.role == "floor" or part.target is not None)
        return self.beam is None or any(part.component == "co" for part in shaping)

    @property
    def at_beam(self) -> np.ndarray:
        """Each element's field at the beam."""
        return self.gains * self.steering.conj()

    def response(self, weights: np.ndarray) -> complex:
        """The field that levels refer to."""
        if self.reference != "beam":
            return 1 if self.reference == "unit" else Lobes(self.array, weights, self.beam).height
        value = complex(self.at_beam @ weights)
        if not abs(value) > 1e-14 * (self.gains @ np.abs(weights)):
            raise InputError("The weights have a null at the beam, which levels refer to. Give their true beam.")
        return value

    def responses(self, samples: Samples, mixing: Mixing | None = None) -> np.ndarray:
        """The field of each element, or column of `mixing`, in the component that each sample bounds."""
        is_cross = np.array([part.component == "cross" for part in self.requirements], bool)[samples.owner]
        rows = responses(self.array, samples.directions, mixing, samples.scale)
        if is_cross.any():
            rows[is_cross] = responses(
                self.array, samples.directions[is_cross], mixing, samples.scale[is_cross], "cross"
            )
        return rows

    def search(self, wedge: Wedge | None = None) -> Search:
        return Search(self.array, self.requirements, self.band, wedge)

    def realised(self, weights: np.ndarray) -> np.ndarray:
        """The array's weights from those that solve `solved`."""
        return weights if self.scan is None else weights * self.steering / self.gains[0]

    def findings(self, weights: np.ndarray, search: Search | None = None) -> list[Finding]:
        """Each requirement at its worst. `search` may be one that `solved.search()` gave before."""
        if self.scan is not None:
            weights = weights / self.steering
        weights = weights / self.solved.response(weights)
        peaks = (search or self.solved.search()).survey(weights).peaks() if self.requirements else Samples.join([])
        owned = (peaks[peaks.owner == owner] for owner in range(len(self.requirements)))
        found = [self.finding(own[[own.score.argmax()]]) for own in owned]
        return found if self.joint is None else [self.joint.finding(self.array, weights), *found]

    def finding(self, worst: Samples) -> Finding:
        """What to tell a user of one sample."""
        requirement = self.requirements[worst.owner[0]]
        direction = worst.directions[0]
        limit_db = decibels(worst.level[0])
        excess_db = requirement.excess_db(worst.score[0])
        theta, phi = (self.domain or Domain(self.array, direction)).angles(direction)
        where = describe(theta, phi) + (f" at {worst.scale[0]:.4g} times the design frequency" if self.band else "")
        if self.scan is not None:
            limit_db = float(requirement.level_db)
            where = self.scan.describe(direction)
            theta = phi = math.nan
        level_db = limit_db - excess_db if requirement.role == "floor" else limit_db + excess_db
        return Finding(requirement.name, requirement.role, level_db, limit_db, -excess_db, (theta, phi), where)

    def highest_db(self, weights: np.ndarray) -> float:
        """The highest level anywhere in the lowered regions, whatever their masks."""
        return max(finding.level_db for finding in self.flattened().findings(weights))

    def flattened(self) -> Brief:
        """Only the lowered regions, each with a level of 0 dB."""
        if self.scan is None:
            lowered = (part for part in self.requirements if part.role == "lowered")
            flat = self.but(requirements=[replace(part, level_db=0.0, target=None) for part in lowered])
        else:
            named: list[Named] = [
                (noun, replace(mask, max_db=0), role) for noun, mask, role in self.named if role == "lowered"
            ]
            flat = Brief(self.array, self.beam, named, scan=self.scan.angle)
        return flat


def _band(band: Any) -> tuple[float, float] | None:
    if band is None:
        return None
    low, high = checks.pair(band, "band")
    if not 0 < low <= high <= 100:
        raise InputError(
            f"band must be (low, high) in multiples of the design frequency, such as (0.95, 1.05), "
            f"not ({low:g}, {high:g})."
        )
    return low, high
