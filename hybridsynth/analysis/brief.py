"""What a design's pattern is asked to do, checked and resolved against its array and beam."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .. import checks
from ..arrays.components import COMPONENTS, heading
from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern, responses
from ..errors import InputError
from ..kernels.fields import Mixing
from ..proof.prover import Prover
from ..regions.directions import beam_angles, describe, unit_vectors
from ..regions.domain import Domain
from ..regions.grids import SAMPLES_PER_LOBE
from ..regions.region import Region, Regions, as_region
from ..requirements.limits import Limits, delay_labels
from ..requirements.masks import Mask, Masks, as_masks
from ..requirements.requirement import Requirement, Role, decibels
from ..requirements.samples import Samples
from ..requirements.scan import Scan, require_scannable
from ..search.search import Search
from ..search.wedge import Wedge
from .metrics import Lobes, is_peak
from .resolving import domain_about, resolved

Named = tuple[str, Mask, Role]  # what messages call it, the mask, and the role of its max_db
Reference = Literal["beam", "coverage", "peak", "unit"]
BARE = "sidelobes"  # what messages call a region that is lowered without a mask
# What only some methods take, and which those are.
TAKERS = {
    "coverage": "minimax, max_gain, max_eirp and check",
    "gain": "max_gain and check",
    "eirp": "max_eirp and check",
}

_NOTHING = 1e-14  # a field this small, relative to the terms of its sum, is rounding
_LEAST_GUESS = 0.03  # of the most field over a coverage: the proof of its least starts from no less
_COARSE = 2.5  # samples to a lobe


@dataclass(frozen=True)
class Joint:
    """A bound on the 2-norm of the field over some directions, relative to `reference` times F(beam)."""

    name: str
    directions: np.ndarray
    level_db: float
    reference: float = 1.0


def numbered(masks: tuple[Mask, ...], role: Role = "ceiling", noun: str = "mask") -> list[Named]:
    return [(f"{noun} {number}", mask, role) for number, mask in enumerate(masks, 1)]


def beam_of(array: ArrayModel, weights: np.ndarray, beam: Any) -> Any:
    """`beam`, with "peak" replaced by the peak of the weights."""
    if not is_peak(beam):
        return beam
    lobes = Lobes(array, weights, None)
    return lobes.domain.angles(lobes.peak)


@dataclass(frozen=True, eq=False)
class Brief:
    """Levels refer to the field at the beam, its least over a coverage, its peak, or 1, as `reference` says.

    With a `coverage`, `beam` is its middle, and the first requirement is its floor of 0 dB.
    """

    array: ArrayModel
    beam: tuple[float, float] | None
    domain: Domain | None
    steering: np.ndarray  # the phases that point each element at the beam
    gains: np.ndarray  # the size of each element's field there
    named: Sequence[Named] = ()
    requirements: Sequence[Requirement] = ()
    band: tuple[float, float] | None = None
    reference: Reference = "beam"
    scan: Scan | None = None
    joint: Joint | None = None
    coverage: Region | None = None
    margin: float = 0.0  # for an engine to keep in hand, as a share of each element's field; see `strays`

    @classmethod
    def bare(cls, array: ArrayModel, beam: tuple[float, float] | None) -> Brief:
        """With nothing asked yet."""
        if beam is None:  # the steering phase is then zero, and amplitudes are absolute
            return cls(array, None, None, np.ones(len(array), complex), np.full(len(array), 1 / len(array)))
        direction = unit_vectors(*beam)
        return cls(array, beam, array.domain(direction), *array.steering(direction))

    @classmethod
    def covering(cls, array: ArrayModel, coverage: Region) -> Brief:
        """With nothing asked but a region as the beam."""
        domain = domain_about(array, coverage)
        assert domain.footprint is not None
        floor = Requirement(f"the coverage {coverage!r}", domain.footprint.shapes, "floor", on_beam=True)
        bare = cls(array, domain.angles(domain.beam), domain, *array.steering(domain.beam))
        return replace(bare, requirements=[floor], reference="coverage", coverage=coverage)

    @classmethod
    def of(
        cls,
        array: ArrayModel,
        beam: Any,
        named: Sequence[Named],
        *,
        band: Any = None,
        scan: Any = 0,
        reference: Reference = "beam",
        takes: Collection[str] = (),
    ) -> Brief:
        """From a user's arguments. `takes` is what the method takes of `TAKERS`."""
        _require_taken(array, beam, named, takes)
        if is_region(beam):
            bare = cls.covering(array, as_region(beam, "beam"))
        elif beam is None:
            bare = replace(cls.bare(array, None), reference="unit")
        else:
            bare = replace(cls.bare(array, beam_angles(beam)), reference=reference)
        if bare.domain is not None and not bare.gains.max() > _NOTHING:
            raise InputError(
                f"No element has a co-polar field at the beam {describe(*bare.domain.angles(bare.domain.beam))}. "
                "Check the beam, the rotations and the polarization."
            )
        requirements = list(bare.requirements)
        for noun, mask, role in named:
            requirements += resolved(array, bare.domain, noun, mask, role, bare.uniform_db(mask.reference))
        brief = replace(bare, named=named, band=_band(band), requirements=requirements)
        if not (angle := checks.number(scan, "scan", 0, 90)):
            return brief
        require_scannable(angle, array, bare.domain, [mask for _, mask, _ in named], brief.band)
        assert bare.domain is not None
        regions = [mask.region for _, mask, _ in named]
        return replace(brief, scan=Scan(angle, array, bare.domain, regions, requirements))

    def within(self, limits: Limits) -> Brief:
        """On the array as the limits make it: behind their true time delays."""
        if (labels := delay_labels(limits, len(self.array))) is None:
            return self
        if self.domain is None:
            raise InputError("delays point the array at its beam, so they cannot go with beam=None. Give a beam.")
        return replace(self, array=self.array.delayed(labels, self.domain.beam))

    @property
    def stated_beam(self) -> Region | tuple[float, float] | None:
        return self.coverage or self.beam

    @property
    def at_beam(self) -> np.ndarray:
        """Each element's field at the beam."""
        return self.gains * self.steering.conj()

    @property
    def solved(self) -> Brief:
        """The brief whose pattern is searched: this one, or the one that stands in for a scan."""
        return self._stand_in or self

    @cached_property
    def _stand_in(self) -> Brief | None:
        return (
            None
            if self.scan is None
            else replace(
                Brief.bare(self.scan.array, (0.0, 0.0)), requirements=self.scan.requirements, margin=self.margin
            )
        )

    @cached_property
    def for_engines(self) -> Brief:
        """What an engine solves, with the scale held at the beam.

        A difference beam has a fixed slope there, and a coverage a floor. Ceilings in dBi or dBW are lowered
        together with the drive, which gives the most gain or EIRP under them.
        """
        if self.reference in ("beam", "unit") and not self.absolute:
            return self.solved
        requirements = [
            replace(part, role="lowered") if part.role == "ceiling" and part.reference != "beam" else part
            for part in self.requirements
        ]
        return replace(self, requirements=requirements, reference="beam" if self.reference == "beam" else "unit")

    @property
    def absolute(self) -> list[str]:
        """Those of "gain" and "eirp" that masks refer to."""
        return [name for name in ("eirp", "gain") if any(part.reference == name for part in self.requirements)]

    def drive(self, reference: str, weights: np.ndarray) -> float:
        """The field at the beam of the best weights that are as large: in norm for "gain", and each for "eirp"."""
        if reference == "gain":
            return float(np.linalg.norm(weights) * np.linalg.norm(self.gains))
        return float(np.abs(weights).max() * self.gains.sum())

    def uniform_db(self, reference: str) -> float:
        """The most "gain" or "eirp" that any weights give at the beam."""
        if reference == "beam":
            return 0.0
        most = np.linalg.norm(self.gains) if reference == "gain" else self.gains.sum()
        return self.array.rating.of_unit_field(reference) + decibels(float(most))

    def scales(self, weights: np.ndarray, unit: complex) -> np.ndarray:
        """For each requirement, the factor on weights / unit whose field it bounds. `unit` is their `response`."""
        divisors = {"beam": abs(unit), "gain": self.drive("gain", weights), "eirp": self.gains.sum()}
        return np.array([abs(unit) / divisors[part.reference] for part in self.requirements])

    def to_solved(self, weights: np.ndarray) -> np.ndarray:
        """The weights of `solved`, scaled so that levels refer to 1."""
        weights = weights if self.scan is None else weights / self.steering
        return weights / self.solved.response(weights)

    def from_solved(self, weights: np.ndarray) -> np.ndarray:
        """The array's weights, scaled so that levels refer to 1."""
        weights = weights if self.scan is None else weights * self.steering
        return weights / self.response(weights)

    @property
    def regions(self) -> list[Region]:
        return [part for _, mask, _ in self.named for part in mask.region.parts]

    @property
    def uses_domain(self) -> bool:
        return any(part.uses_domain for part in self.regions)

    @property
    def is_shaped(self) -> bool:
        """Whether masks shape the main lobe, so that it need not peak at the beam."""
        return self.beam is None or bool(self.shaping)

    @property
    def shaping(self) -> list[Requirement]:
        """The floors and targets of the co-polar field. A lobe within one is ripple, and no sidelobe."""
        shaping = (part for part in self.requirements if part.role == "floor" or part.target is not None)
        return [part for part in shaping if "co" in COMPONENTS[part.component].parts]

    @property
    def lowers(self) -> bool:
        """Whether the objective is a level."""
        return any(role == "lowered" for _, _, role in self.named)

    @property
    def lowers_masks(self) -> bool:
        """Whether that level is an excess over masks, and not that of a bare region."""
        return any(role == "lowered" and noun != BARE for noun, _, role in self.named)

    @property
    def lowers_targets_only(self) -> bool:
        return self.lowers and all(mask.target is not None for _, mask, role in self.named if role == "lowered")

    @property
    def sidelobe_names(self) -> list[str]:
        """The lowered requirements whose level is `sidelobe_db`. An error from a target counts only if it is all."""
        lowered = [part for part in self.requirements if part.role == "lowered"]
        return [part.name for part in lowered if part.target is None or self.lowers_targets_only]

    def has_role(self, role: Role) -> np.ndarray:
        """A flag for each requirement."""
        return np.array([part.role == role for part in self.requirements], bool)

    def response(self, weights: np.ndarray) -> complex:
        """The field that levels refer to."""
        if self.reference == "coverage":
            return self._least_field(weights)
        if self.reference != "beam":
            return 1 if self.reference == "unit" else Lobes(self.array, weights, self.beam).height
        value = complex(self.at_beam @ weights)
        if not abs(value) > _NOTHING * (self.gains @ np.abs(weights)):
            raise InputError("The weights have a null at the beam, which levels refer to. Give their true beam.")
        return value

    def _least_field(self, weights: np.ndarray) -> float:
        assert self.domain is not None and self.domain.footprint is not None
        sizes = np.abs(Pattern(self.array, weights).at(self.domain.footprint.probes))
        if not sizes.max() > _NOTHING * (self.gains @ np.abs(weights)):
            raise InputError("The weights give no field over the coverage, which levels refer to. Check the beam.")
        guess = max(sizes.min(), _LEAST_GUESS * sizes.max())
        proof = Prover(self.array, self.requirements[:1], self.band).prove(weights / guess)[0]
        return float(guess * max(2 - proof.worst.score[0], _NOTHING))

    def efficiency(self, weights: np.ndarray, field: complex | None = None) -> float:
        """At the beam, or of another `field` that the weights give."""
        field = self.at_beam @ weights if field is None else field
        return (abs(field) / self.drive("gain", weights)) ** 2

    @cached_property
    def parts(self) -> list[tuple[str, ...]]:
        """For each requirement, the linear parts of the field that it bounds."""
        return [self.array.parts_of(requirement.component) for requirement in self.requirements]

    @property
    def most_parts(self) -> int:
        return max(map(len, self.parts), default=1)

    def rows(self, samples: Samples, mixing: Mixing | None = None) -> np.ndarray:
        """The field of each element, or column of `mixing`, in each part that a sample bounds: (m, parts, columns).

        A sample with fewer parts than others has zeros for the rest.
        """
        if all(parts == ("co",) for parts in self.parts):
            return responses(self.array, samples.directions, mixing, samples.scale)[:, None]
        rows = np.zeros((len(samples), self.most_parts, len(self.array) if mixing is None else mixing.width), complex)
        for parts in dict.fromkeys(self.parts):
            chosen = np.flatnonzero(np.array([own == parts for own in self.parts])[samples.owner])
            for place, part in enumerate(parts if len(chosen) else ()):
                rows[chosen, place] = responses(
                    self.array, samples.directions[chosen], mixing, samples.scale[chosen], part
                )
        return rows

    def rows_along(self, samples: Samples, weights: np.ndarray) -> np.ndarray:
        """One row (m, n) for each sample. Several parts are joined along the polarisation that the weights give."""
        rows = self.rows(samples)
        several = np.array([len(parts) > 1 for parts in self.parts], bool)[samples.owner]
        rows[several, 0] = np.einsum("mp,mpn->mn", heading(rows[several] @ weights), rows[several])
        return rows[:, 0]

    def strays(self, samples: Samples) -> np.ndarray:
        """The margin at each sample, in multiples of its level, for weights of norm 1. A coverage has none."""
        sizes = np.zeros(len(samples))
        for owner in np.unique(samples.owner[samples.owner >= (self.coverage is not None)]):
            own = samples.owner == owner
            sizes[own] = self.array.gains.typical(samples.directions[own], self.parts[owner])
        return self.margin * sizes / samples.level

    def search(self, wedge: Wedge | None = None, is_coarse: bool = False) -> Search:
        """A coarse one suits a large problem, where the grid is dear. The proof finds what falls between."""
        per_lobe = _COARSE if is_coarse else SAMPLES_PER_LOBE
        return Search(self.array, self.requirements, self.band, wedge, per_lobe=per_lobe, may_project=is_coarse)

    def attained(self, peaks: Samples) -> Samples:
        """Peaks that the quick search found on `solved`, with scores that some beam really has."""
        return peaks if self.scan is None else self.scan.attained(peaks)

    def prover(self, tolerance_db: float) -> Prover:
        """It takes the weights of `solved`."""
        return Prover(self.solved.array, self.solved.requirements, self.band, self.scan, tolerance_db)

    def on(self, array: ArrayModel) -> Brief:
        """The same, for an array whose elements have moved a little."""
        bare = Brief.bare(array, self.beam)
        return replace(self, array=array, steering=bare.steering, gains=bare.gains)

    def with_joint(self, joint: Joint) -> Brief:
        """With a joint bound in the place of the first requirement."""
        return replace(self, joint=joint, requirements=self.requirements[1:])

    def with_beam_loss(self, loss: float) -> Brief:
        """A joint depth refers to the starting F(beam), which is `loss` times that of the weights to be judged."""
        return self if self.joint is None else replace(self, joint=replace(self.joint, reference=loss))

    def flattened(self) -> Brief:
        """Only the lowered regions, each with a level of 0 dB."""
        if self.scan is None:
            lowered = (part for part in self.requirements if part.role == "lowered")
            floors = self.requirements[:1] if self.coverage else []
            return replace(self, requirements=[*floors, *(part.flattened() for part in lowered)])
        named = [(noun, replace(mask, max_db=0), role) for noun, mask, role in self.named if role == "lowered"]
        return Brief.of(self.array, self.beam, named, scan=self.scan.angle)


def is_region(beam: Any) -> bool:
    return any(isinstance(part, Region) for part in (beam if isinstance(beam, list | tuple) else [beam]))


def _require_taken(array: ArrayModel, beam: Any, named: Sequence[Named], takes: Collection[str]) -> None:
    if is_region(beam) and "coverage" not in takes:
        raise InputError(f"A region as beam goes with {TAKERS['coverage']}. Here beam must be one direction.")
    for noun, mask, _ in named:
        if mask.reference != "beam":
            asker = f"With reference={mask.reference!r}, {noun} on {mask.region!r}"
            if mask.reference not in takes:
                raise InputError(f"{asker} goes only with {TAKERS[mask.reference]}. Use one, or a relative level.")
            array.rating.require(mask.reference, asker)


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


def lowered(sidelobes: Regions | Masks) -> list[Named]:
    """A region, or masks, that a method pushes down."""
    listed = sidelobes if isinstance(sidelobes, list | tuple) else [sidelobes]
    if not any(isinstance(part, Mask) for part in listed):
        return [(BARE, Mask(as_region(sidelobes, "sidelobes"), 0), "lowered")]
    masks = as_masks(sidelobes, "sidelobes, if not a region,")
    if any(mask.min_db is not None for mask in masks):
        raise InputError("A floor cannot be lowered with the sidelobes. Give masks with min_db as masks=.")
    return numbered(masks, "lowered", "sidelobe mask")
