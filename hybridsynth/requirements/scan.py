"""One taper for every beam within an angle of broadside.

On a flat array the array factor depends only on the offset d from the beam in (u, v), and |d| reaches
1 + sin(scan). That is the ordinary problem on an isotropic array stretched by this factor, whose masks are
lowered by the worst ratio of the element's field at the sidelobe to its field at the beam.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays.components import combined
from ..arrays.model import ArrayModel
from ..arrays.pattern import chunks
from ..errors import InputError
from ..regions.directions import Z, describe, frame_about, unit_vectors
from ..regions.domain import Domain
from ..regions.moving import Outside
from ..regions.pieces import TURN
from ..regions.region import Region
from ..regions.shapes import Box
from ..requirements.masks import Mask
from ..requirements.requirement import Requirement
from .samples import Samples

QUICK_PROBES = 11  # across the beams, in each direction
DENSE_PROBES = 61  # for a user's function, which no proof follows
LEAST_RATIO = 1e-6  # keeps a level finite where the element is blind

_FINEST_PROBES = 301  # to name the worst beam of one sidelobe
_ZOOMS = 5  # finer probes about the best beam,
_ZOOM_PROBES = 5
_ZOOM = 0.7  # each reaching this share of the last step
_NULL = 1e-6  # of the element's largest field
_GUIDE_THETA = np.linspace(1e-3, 90, 91)  # the stand-in's angles at which a guide is tabulated
_GUIDE_PHI = np.arange(0.0, 360, 10)


class Scan:
    """`array` and `requirements` are those of the ordinary problem, whose beam is at broadside."""

    def __init__(
        self,
        angle: float,
        real: ArrayModel,
        domain: Domain,
        regions: Sequence[Region],
        given: Sequence[Requirement],
    ) -> None:
        self.angle = angle
        self.sine = math.sin(math.radians(angle))
        self.real = real
        self.stretch = 1 + self.sine
        self.is_line = domain.kind == "line"
        self.frame = domain.uv_frame
        if self.is_line and real.element is not None:
            facing = real.gains.facings[0]
            self.frame = frame_about(frame_about(domain.axis, facing)[0], domain.axis)
        if np.linalg.norm(self.frame[: 2 - self.is_line] @ domain.beam) > self.sine + 1e-9:
            raise InputError(f"The beam lies more than scan={angle:g} degrees from broadside. Raise scan.")
        in_plane = np.arange(3) < 2 - self.is_line
        self.array = ArrayModel(real.aperture.positions @ self.frame.T * self.stretch * in_plane)
        self.given = given
        self.requirements = [self._stand_in(*pair) for pair in zip(regions, given, strict=True)]

    def _stand_in(self, region: Region, given: Requirement) -> Requirement:
        radii = [part.radius for part in region.parts if isinstance(part, Outside)]
        shrunk = (np.degrees(np.arcsin(np.sin(np.radians(radius)) / self.stretch)).tolist() for radius in radii)
        shapes = [shape for radius in shrunk for shape in Outside(radius).shapes(self.array.domain(Z))]
        level = given.level_db if self.real.element is None else _Guide(self, given)
        return replace(given, shapes=shapes, level_db=level, component="co", below_beam=False, smooth=True)

    def level(self, owner: int) -> float:
        """A requirement's own level, as a field."""
        level_db = self.given[owner].level_db
        assert isinstance(level_db, float)
        return 10 ** (level_db / 20)

    def offsets(self, directions: np.ndarray) -> np.ndarray:
        """The offsets d (m, 2) from the beam that directions of the stand-in mean."""
        return directions[:, :2] * self.stretch

    @property
    def sides(self) -> Box:
        """Where the sidelobes of any beam lie, in the array's own frame."""
        if self.is_line:
            return Box((-math.pi / 2, math.pi / 2), (0, 0), self.frame)
        return Box((0, math.pi / 2), (0, TURN), self.frame)

    @cached_property
    def has_known_beams(self) -> bool:
        """Whether `opposite_beams` are the worst. They are if log f falls ever faster from broadside, alike all round.

        Of all beams equally far out, the opposite one puts the sidelobe nearest broadside. Further out, that beam
        then loses more than its sidelobe does.
        """
        element = self.real.element
        is_square_on = np.abs(self.real.gains.facings[0] - self.frame[2]).max() < 1e-13
        return element is not None and element.is_round and bool(is_square_on)

    def opposite_beams(self, offsets: np.ndarray) -> np.ndarray:
        return -self.sine * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)

    def nearest_beams(self, offsets: np.ndarray, beams: np.ndarray) -> np.ndarray:
        """Beams near these that lie within the scan and leave b + d visible."""
        length = np.linalg.norm(offsets, axis=1, keepdims=True)
        along = offsets / length
        for centre, radius in ((0 * offsets, self.sine), (-offsets, 1.0)):
            away = np.linalg.norm(beams - centre, axis=1, keepdims=True)
            beams = centre + (beams - centre) * np.minimum(radius / (away + 1e-300), 1)
        x = np.clip((beams * along).sum(1, keepdims=True), -self.sine, self._furthest(length))
        sideways = along[:, ::-1] * [-1, 1]
        width = self._half_width(x, length)
        return x * along + np.clip((beams * sideways).sum(1, keepdims=True), -width, width) * sideways

    def _furthest(self, length: np.ndarray) -> np.ndarray:
        """The beams that leave b + d visible form a lens. It runs along d from -sin(scan) to this."""
        return np.maximum(np.minimum(self.sine, 1 - length), -self.sine)

    def _half_width(self, x: np.ndarray, length: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(np.minimum(self.sine**2 - x * x, 1 - (x + length) ** 2), 0)) * (not self.is_line)

    def ratio(self, offsets: np.ndarray, beams: np.ndarray, component: str) -> np.ndarray:
        """|f(b + d)| / |f(b)|."""
        at_beam = self.gain(beams, "co")
        if at_beam.min() < _NULL * self.real.gains.largest:
            raise InputError(f"The element has a null within scan={self.angle:g} degrees. Scan less far.")
        return self.gain(beams + offsets, component) / at_beam

    def worst_beams(self, offsets: np.ndarray, component: str, probes: int) -> np.ndarray:
        """For each offset, the beam with the highest ratio that so many probes across the lens lead to."""
        if self.has_known_beams:
            return self.opposite_beams(offsets)
        length = np.linalg.norm(offsets, axis=1)[:, None]
        along = offsets / length
        sideways = along[:, ::-1] * [-1, 1]
        rows = np.arange(len(offsets))
        a = b = np.zeros((len(offsets), 1))
        reach = math.pi / 2
        count = probes**2 if self.is_line else probes
        for _ in range(1 + _ZOOMS):
            steps = np.linspace(-reach, reach, count)
            da, db = (grid.ravel() for grid in np.meshgrid(steps, [0.0] if self.is_line else steps))
            x = (self._furthest(length) + self.sine) * (1 + np.sin(a + da)) / 2 - self.sine
            y = np.sin(b + db) * self._half_width(x, length)
            beams = x[..., None] * along[:, None] + y[..., None] * sideways[:, None]
            best = self.ratio(offsets[:, None], beams, component).argmax(1)
            a, b = a + da[best, None], b + db[best, None]
            reach, count = _ZOOM * (steps[1] - steps[0]), _ZOOM_PROBES
        return beams[rows, best]

    def attained(self, samples: Samples, probes: int = QUICK_PROBES) -> Samples:
        """The samples with the levels of real beams in place of the guide's, so that no bound rests on the guide."""
        if self.real.element is None:
            return samples
        level = samples.level.copy()
        for owner, given in enumerate(self.given):
            own = np.flatnonzero(samples.owner == owner)
            for chunk in chunks(len(own), probes**2):
                offsets = self.offsets(samples.directions[own[chunk]])
                ratio = self.ratio(offsets, self.worst_beams(offsets, given.component, probes), given.component)
                level[own[chunk]] = self.level(owner) / np.maximum(ratio, LEAST_RATIO)
        return replace(samples, level=level, score=samples.score * samples.level / level)

    def describe(self, direction: np.ndarray, owner: int | None = None) -> str:
        """A direction of the stand-in in words, with the worst beam of a requirement if that matters."""
        offset = self.offsets(direction[None])
        u, v = offset[0].round(4) + 0
        if owner is None or self.real.element is None:
            return f"({u:.4f}, {v:.4f}) from a scanned beam in (u, v)"
        beam = self._directions(self.worst_beams(offset, self.given[owner].component, _FINEST_PROBES))[0]
        return f"({u:.4f}, {v:.4f}) in (u, v) from the beam at {describe(*self.real.domain(beam).angles(beam))}"

    def _directions(self, uv: np.ndarray) -> np.ndarray:
        w = np.sqrt(np.maximum(1 - (uv * uv).sum(-1, keepdims=True), 0))
        return np.concatenate([uv, w], axis=-1).reshape(-1, 3) @ self.frame

    def gain(self, uv: np.ndarray, component: str) -> np.ndarray:
        """The size of the element's field at points (..., 2) in (u, v)."""
        directions = self._directions(uv)
        self.real.gains.require_data(directions)
        parts = [self.real.gains(directions, part) for part in self.real.parts_of(component)]
        return np.abs(combined(component, parts)).reshape(uv.shape[:-1])


class _Guide:
    """A mask's level less the worst element ratio, interpolated in the stand-in's own angles.

    It only leads the quick search to the peaks.
    """

    def __init__(self, scan: Scan, given: Requirement) -> None:
        from scipy.interpolate import RectBivariateSpline

        assert isinstance(given.level_db, float)
        self.level_db = given.level_db
        phi = np.array([0.0, 180]) if scan.is_line else _GUIDE_PHI[:1] if scan.has_known_beams else _GUIDE_PHI
        ratios = []
        for each in phi:
            offsets = scan.offsets(unit_vectors(_GUIDE_THETA, each))
            ratios.append(
                scan.ratio(offsets, scan.worst_beams(offsets, given.component, QUICK_PROBES), given.component)
            )
        turns = np.concatenate([phi + 360 * turn for turn in range(-2, 3)])
        self.table = RectBivariateSpline(_GUIDE_THETA, turns, np.tile(np.column_stack(ratios), 5))

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> Any:
        ratio = self.table.ev(np.abs(theta), np.where(theta < 0, phi + 180, phi))
        return self.level_db - 20 * np.log10(np.maximum(ratio, LEAST_RATIO))


def require_scannable(
    angle: float, array: ArrayModel, domain: Domain | None, masks: Sequence[Mask], band: tuple[float, float] | None
) -> None:
    for need in (_need_of_array(array, domain, band), *map(_need_of_mask, masks)):
        if need is not None:
            raise InputError(f"scan={angle:g} needs {need}.")


def _need_of_array(array: ArrayModel, domain: Domain | None, band: tuple[float, float] | None) -> str | None:
    if domain is None:
        return "a beam, not beam=None"
    if domain.footprint is not None:
        return "one direction as beam, not a region"
    if array.outline.kind == "solid" or array.outline.thickness > 1e-6:
        return "an exactly flat array or line; drop the positions' heights if they are only survey errors"
    if array.gains.kinds > 1:
        return "one element pattern that all elements share"
    if band is not None:
        return "a single frequency, because the squint across a band differs for each beam; drop band"
    return None


def _need_of_mask(mask: Mask) -> str | None:
    radii = [part.radius for part in mask.region.parts if isinstance(part, Outside) and part.within is None]
    if len(radii) < len(mask.region.parts):
        return f"regions that move with the beam: use Outside without within, not {mask.region!r}"
    if mask.min_db is not None or mask.target is not None or not isinstance(mask.max_db, float):
        return "masks with one number for max_db, and no min_db or target"
    if mask.reference != "beam":
        return "levels that are relative to the beam; for gain or EIRP masks, make a beam table"
    return "a radius of at most 90 degrees" if max(map(np.max, radii)) > 90 else None
