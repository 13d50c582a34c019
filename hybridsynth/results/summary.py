"""A result in words: the lines that `print` shows, and that the report repeats."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..analysis import cautions
from ..analysis.metrics import Metrics
from ..analysis.reading import Reading
from ..arrays.array import Source
from ..regions.directions import describe
from ..requirements.requirement import decibels
from ..requirements.tolerances import in_words
from ..terms.verdict import Verdict
from .result import Result, Stats

MET = "met"
NOT_MET = "NOT MET"
Line = tuple[str, str]  # a label and its text


def title(result: Result) -> str:
    brief = result.brief
    beam = "no beam" if brief.beam is None else f"beam {brief.coverage or describe(*brief.beam)}"
    frequency = "" if brief.array.frequency is None else f" at {brief.array.at_scale(1)}"
    return f"{result.origin.method}: {len(result.weights)} elements{frequency}, {beam}"


def headline(result: Result) -> str | None:
    """The figure that matters most, in a few words."""
    brief = result.brief
    least = "least " if brief.coverage else ""
    if result.origin.method == "max_eirp" or "eirp" in brief.absolute:
        return f"{least}EIRP {result.eirp_dbw:.2f} dBW"
    if not brief.lowers and (brief.coverage or brief.absolute):
        return f"{least}gain {_gain(result, 2)}"
    if math.isnan(result.sidelobe_db):
        return None
    return f"{'error from the target' if brief.lowers_targets_only else 'sidelobes'} {result.sidelobe_db:.2f} dB"


def summary(result: Result, source: Source) -> list[Line]:
    return [
        *_power(result),
        *_objective(result),
        *_verdict(result.verdict),
        *_yield(result),
        *(("not proved", f"the levels rest on a dense search, since {doubt}") for doubt in result.doubts),
        *_change(result),
        *_pattern(result.reading.metrics),
        *result.origin.notes,
        *_setting(result),
        *(("note", note) for note in source.notes),
        *_work(result.stats),
        *(("warning", message) for message in result.warnings),
    ]


def _gain(result: Result, digits: int) -> str:
    if not math.isnan(result.gain_dbi):
        return f"{result.gain_dbi:.{digits}f} dBi"
    relative = decibels(result.reading.beam_field / float(np.linalg.norm(result.weights)))
    return f"{relative:.{digits}f} dB over one element"


def _power(result: Result) -> Iterator[Line]:
    coverage = result.brief.coverage
    where = " at the peak" if result.brief.reference in ("peak", "unit") else ""
    if not math.isnan(result.eirp_dbw):
        drive = round(decibels(np.abs(result.weights).max() / result.full_drive), 2)
        largest = f"{drive:+.2f} dB from" if drive else "at"
        text = f"{result.eirp_dbw:.3f} dBW{where}, with the largest weight {largest} full drive"
        yield "least EIRP" if coverage else "EIRP", text
    if coverage:
        yield "least gain", f"{_gain(result, 3)}, at {describe(*result.reading.weakest)}"
    elif not math.isnan(result.gain_dbi):
        yield "gain", f"{_gain(result, 3)}{where}, realised"
    if result.brief.array.rating.scattering is not None:
        levels = result.brief.array.rating.reflections_db(result.weights)
        where = "" if result.brief.band is None else ", at the design frequency alone"
        yield "reflection", f"{np.nanmax(levels):.3f} dB at element {np.nanargmax(levels)}, the worst{where}"


def _objective(result: Result) -> Iterator[Line]:
    if result.origin.radius is not None:
        claim = "the search found; with these limits less may do" if math.isnan(result.bound_db) else "allows the level"
        yield "radius", f"{result.origin.radius:.4f} degrees, the least that {claim}"
    if not result.brief.lowers_targets_only:
        text = "none" if math.isnan(result.sidelobe_db) else f"{result.sidelobe_db:.3f} dB"
        if result.outturn is not None and result.brief.lowers:
            text += f" as built, and {result.nominal_sidelobe_db:.3f} dB without errors"
        yield "sidelobes", text
    for part in result.brief.requirements:
        if part.role == "lowered" and part.target is not None:
            yield "target error", f"{result.lowered_levels[part.name]:.3f} dB from the target of {part.name}"
    for name, ripple_db in result.reading.ripples_db.items():
        yield "ripple", f"{ripple_db:.3f} dB from top to bottom, against {name}"
    for name, isolation_db in result.reading.isolations_db.items():
        yield "isolation", f"{isolation_db:.3f} dB from the coverage's least field to the highest of {name}"
    if result.brief.lowers_masks:
        yield "excess", f"{result.excess_db:+.3f} dB over the masks"
    if not math.isnan(result.bound_db):
        least = result.origin.bound_efficiency
        scope = f"of efficiency {least:.0e} or more" if least else "within the limits"
        unit = {"max_eirp": "dBW", "max_gain": "dBi"}.get(result.origin.method, "dB")
        yield "bound", f"{result.bound_db:.3f} {unit}: no weights {scope} do better"


def _verdict(verdict: Verdict) -> Iterator[Line]:
    for finding in [*verdict.levels, *(limit for limit in verdict.limits if not limit.met)]:
        yield MET if finding.met else NOT_MET, f"{finding.name}: {finding.detail}"
    if kept := [finding.name for finding in verdict.limits if finding.met]:
        yield "limits kept", ", ".join(kept)
    if verdict.levels:
        yield "margin", f"{round(verdict.margin_db, 3) + 0:.3f} dB"


def _yield(result: Result) -> Iterator[Line]:
    if (outturn := result.outturn) is not None:
        yield "yield", str(outturn)
        yield "errors", in_words(outturn.tolerances)


def _change(result: Result) -> Iterator[Line]:
    brief = result.brief
    if (start := result.origin.start) is not None and brief.reference == "beam":
        before = Reading(brief, start).metrics
        loss = decibels(abs(brief.response(start) / brief.response(result.weights)))
        yield "before", f"sidelobes {before.sidelobe_db:.3f} dB, efficiency {before.efficiency:.4g}"
        yield "beam loss", f"{round(loss, 3) + 0:.3f} dB"


def _pattern(metrics: Metrics) -> Iterator[Line]:
    widths = " x ".join(f"{width:.3g}" for width in metrics.beamwidth if not math.isnan(width))
    yield "peak", describe(*metrics.peak) + (f", {widths} degrees wide" if widths else "")
    yield "efficiency", f"{metrics.efficiency:.4g}"
    if not math.isnan(metrics.directivity_dbi):
        yield "directivity", f"{metrics.directivity_dbi:.2f} dBi"


def _setting(result: Result) -> Iterator[Line]:
    brief = result.brief
    array = brief.array
    regions = [repr(mask.region) for _, mask, role in brief.named if role == "lowered"]
    if brief.uses_domain:
        yield (
            "region",
            ", ".join(regions or [repr(part) for part in brief.regions if part.uses_domain])
            + f" within {brief.domain}",
        )
    elif regions:
        yield "region", ", ".join(regions)
    if brief.scan is not None:
        yield "scan", f"levels hold for every beam within {brief.scan.angle:g} degrees of broadside"
    if brief.band is not None:
        text = "{:g} to {:g} times the design frequency".format(*brief.band)
        if array.frequency is not None:
            text = f"{' to '.join(map(array.at_scale, brief.band))}, which is {text}"
        if brief.beam is not None and brief.coverage is None:
            text += f"; the beam loses at most {cautions.band_loss_db(brief, result.weights):.2f} dB"
        if array.element is not None:
            kind = "tabulated" if array.element.tabulated else "element"
            text += f"; the {kind} patterns are taken at the design frequency"
        yield "band", text
    if array.delays is not None:
        longest = result.delays.max()
        seconds = "" if array.frequency is None else f", which is {longest / array.frequency:.4g} s"
        yield "delays", f"the longest is {longest:.4g} periods{seconds}"
    if array.element is not None and array.element.form == "vector":
        yield "polarization", str(array.gains.polarization)


def _work(stats: Stats) -> Iterator[Line]:
    if stats.unknowns:
        yield "symmetry", f"order {stats.symmetry}; {stats.unknowns} unknowns, {stats.directions} directions"
    if stats.solver != "none":
        yield "solver", f"{stats.solver}, {stats.rounds} round{'s' * (stats.rounds != 1)}, {stats.seconds:.3g} s"
