"""Properties of a valid design that would surprise its user. Each check gives a sentence, or None."""

from __future__ import annotations

import math

import numpy as np

from ..arrays.gains import spiral
from ..arrays.model import ArrayModel
from ..regions.directions import describe, frame_about, separation
from ..regions.moving import Outside
from ..regions.pieces import TURN
from ..regions.shapes import Box, Overlap, Shape
from ..requirements.limits import Limits
from ..requirements.requirement import Requirement, decibels
from ..requirements.samples import Samples
from ..search.search import EXACT, Search, resolution_of
from .brief import Brief
from .metrics import Lobes
from .reading import Reading

_ONE_DB = 10 ** (1 / 20)
_OVER_DRIVE_DB = 0.02  # less may be the rounding of typed weights
_COSTS_DB = 0.1  # about what a tenth of a beamwidth costs on an ordinary lobe


def superdirective(reading: Reading) -> str | None:
    brief = reading.brief
    if brief.reference not in ("beam", "coverage"):
        return None
    weights = reading.weights
    found = abs(reading.unit) ** 2 / (np.vdot(weights, weights).real * (brief.gains[weights != 0] ** 2).sum())
    if found >= (1e-3 if brief.is_shaped else 0.1):  # a broad beam is inefficient by design
        return None
    return (
        f"The weights are superdirective, with an efficiency of {found:.2g}: small errors in the hardware "
        "will ruin the pattern. Set Limits(min_efficiency=...) or bounds to trade level for robustness."
    )


def peak_off_beam(brief: Brief, lobes: Lobes) -> str | None:
    if brief.is_shaped or brief.reference != "beam" or brief.domain is None or _surely_on_beam(brief, lobes):
        return None
    offset = math.degrees(separation(lobes.peak, brief.domain.beam))
    rise_db = decibels(lobes.height / abs(brief.response(lobes.weights)))
    if rise_db < _COSTS_DB:
        return None
    towards = frame_about(lobes.peak, brief.domain.beam)[0]
    if not offset > 0.1 * (lobes.half_width(towards) + lobes.half_width(-towards)):
        return None
    return (
        f"The pattern peaks at {describe(*brief.domain.angles(lobes.peak))}, {offset:.3g} degrees from the beam and "
        f"{rise_db:.2f} dB above it. Levels refer to the beam."
    )


def _surely_on_beam(brief: Brief, lobes: Lobes) -> bool:
    """A quick test that saves the search: no room for a higher lobe, and little to gain on this one."""
    assert brief.domain is not None
    beam = brief.domain.beam
    lobe = resolution_of(brief.array).lobe
    radii = [np.max(part.radius) for part in brief.regions if isinstance(part, Outside) and part.within is None]
    confined = brief.array.element is None or math.radians(min(radii, default=180)) < 4 * lobe
    if not confined or brief.array.coverage is not None or brief.efficiency(lobes.weights) < 0.55:
        return False
    tangents = frame_about(beam, brief.domain.axis)[: 1 if brief.domain.kind == "line" else 2]
    around = math.cos(lobe / 8) * beam + math.sin(lobe / 8) * np.stack([tangents, 0 * tangents, -tangents])
    around[1] = beam
    after, here, before = np.log(lobes.size(around) + 1e-300)
    # The rise to the top of a parabola; a tenth of a beamwidth would be 0.014.
    return bool(((after - before) ** 2 < 8 * 0.003 * (2 * here - after - before) + 1e-18).all())


def beyond_domain(reading: Reading, level: float) -> str | None:
    """Whether the default domain hides a lobe above `level`, a field relative to the levels' reference."""
    brief = reading.brief
    lobes = reading.lobes
    domain = brief.domain
    if domain is None or not brief.uses_domain or not lobes.may_differ_beyond or _never_above_mirror(brief):
        return None
    reference = abs(reading.unit)
    behind = domain.covered([Box((math.pi / 2, math.pi), (0, TURN), frame_about(domain.side))])
    shapes = domain.sphere if domain.kind == "line" else behind
    search = Search(brief.array, [Requirement("the pattern", shapes)], may_be_empty=True)
    survey = search.survey(lobes.weights / reference)
    found = Samples.join(
        [sweep.grid_samples(sweep.inside, scores) for sweep, scores in zip(search.sweeps, survey.scores, strict=True)]
    )
    found = found[found.score > _ONE_DB * level]
    found = found[found.score > _ONE_DB * lobes.size(domain.mirror(found.directions)) / reference]
    if not len(found):
        return None
    worst = found.score.argmax()
    return (
        f"Outside covers only {domain}. Beyond it the pattern reaches {decibels(found.score[worst]):.1f} dB at "
        f"{describe(*domain.angles(found.directions[worst]))}, above its mirror image and the design's level. "
        "If that matters, give Outside a `within`."
    )


def _never_above_mirror(brief: Brief) -> bool:
    array = brief.array
    probes = spiral(1000)
    if array.outline.thickness > 1e-9 or array.gains.kinds > 1 or brief.domain is None:
        return False
    return bool((np.abs(array.gains(probes)) <= _ONE_DB * np.abs(array.gains(brief.domain.mirror(probes)))).all())


def band_loss_db(brief: Brief, weights: np.ndarray) -> float:
    """The beam's worst loss across the band. A coverage has none, as its least field is that of the whole band."""
    if brief.band is None or brief.domain is None or brief.coverage is not None:
        return math.nan
    lobes = math.ceil((brief.band[1] - brief.band[0]) / resolution_of(brief.array).lobe)
    scale = np.linspace(*brief.band, 64 * lobes + 1)
    field = Lobes(brief.array, weights, brief.beam).pattern.at(np.tile(brief.domain.beam, (len(scale), 1)), scale)
    return -decibels(np.abs(field).min() / abs(brief.response(weights)))


def squint(brief: Brief, weights: np.ndarray) -> str | None:
    if not (loss := band_loss_db(brief, weights)) > 1:
        return None
    remedy = "set Limits(delays=...)" if brief.array.delays is None else "give the delays smaller subarrays"
    return (
        f"The beam loses up to {loss:.2f} dB across the band, as fixed phases make it squint. "
        f"Narrow the band, or {remedy}."
    )


def grating_lobe(brief: Brief, peaks: Samples) -> str | None:
    """Whether one of the highest peaks lies where the positions repeat the beam's phases."""
    solved = brief.solved
    if (
        solved.domain is None
        or brief.coverage
        or solved.array.gains.kinds > 1
        or not len(peaks)
        or not len(solved.array.aperture.axes)
    ):
        return None
    beam = solved.domain.beam
    lobe = resolution_of(solved.array).lobe
    bare = ArrayModel(solved.array.aperture.positions)
    steered = Lobes(bare, bare.steering(beam)[0] / len(bare), None)
    top = peaks[(peaks.score > 0.98 * peaks.score.max()) & (separation(peaks.directions, beam) > lobe)]
    if not len(top) or (likeness := steered.size(top.directions)).max() < 0.8:
        return None
    near = top[[likeness.argmax()]]
    cap = Box((0, 4 * lobe), (0, TURN), frame_about(near.directions[0]))
    shapes: list[Shape] = [Overlap(shape, cap) for shape in solved.requirements[near.owner[0]].shapes]
    found = steered.survey(shapes).peaks(effort=EXACT)
    if found.score.max() < 1 - 1e-6:
        return None
    direction = found.directions[found.score.argmax()]
    where = describe(*solved.domain.angles(direction)) if brief.scan is None else brief.scan.describe(direction)
    return (
        f"There is a grating lobe at {where} that no weights remove: the elements' phases there repeat those "
        "at the beam. Reduce the spacing, steer less far, or leave that direction out of the region."
    )


def reflection_in_band(brief: Brief, limits: Limits) -> str | None:
    if brief.band is None or limits.active_reflection_db is None:
        return None
    return (
        "active_reflection_db holds at the design frequency alone, as the array has the S-parameters of no other. "
        "To check an edge of the band, rate an array that is built at that frequency."
    )


def overdriven(brief: Brief, weights: np.ndarray) -> str | None:
    if "eirp" not in brief.absolute or (drive_db := decibels(np.abs(weights).max())) < _OVER_DRIVE_DB:
        return None
    return (
        f"Element {np.abs(weights).argmax()} is {drive_db:.2f} dB over full drive, which is a weight of 1. "
        "Levels in dBW take the weights as they stand, so scale them to what the amplifiers give."
    )
