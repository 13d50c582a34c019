"""A result in words: the lines that `print` shows, and that the report repeats."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..analysis import cautions
from ..analysis.metrics import Metrics
from ..analysis.reading import Reading
from ..arrays.array import Source
from ..regions.directions import describe
from ..requirements.requirement import decibels
from ..terms.verdict import Verdict
from .result import Result, Stats

MET = "met"
NOT_MET = "NOT MET"
Line = tuple[str, str]  # a label and its text


def title(result: Result) -> str:
    beam = "no beam" if result.brief.beam is None else f"beam {describe(*result.brief.beam)}"
    return f"{result.origin.method}: {len(result.weights)} elements, {beam}"


def headline(result: Result) -> str | None:
    """`sidelobe_db` in a few words."""
    if math.isnan(result.sidelobe_db):
        return None
    return f"{'error from the target' if result.brief.lowers_targets_only else 'sidelobes'} {result.sidelobe_db:.2f} dB"


def summary(result: Result, source: Source) -> list[Line]:
    return [
        *_objective(result),
        *_verdict(result.verdict),
        *(("not proved", f"the levels rest on a dense search, since {doubt}") for doubt in result.doubts),
        *_change(result),
        *_pattern(result.reading.metrics),
        *result.origin.notes,
        *_setting(result),
        *(("note", note) for note in source.notes),
        *_work(result.stats),
        *(("warning", message) for message in result.warnings),
    ]


def _objective(result: Result) -> Iterator[Line]:
    if not result.brief.lowers_targets_only:
        yield "sidelobes", "none" if math.isnan(result.sidelobe_db) else f"{result.sidelobe_db:.3f} dB"
    for part in result.brief.requirements:
        if part.role == "lowered" and part.target is not None:
            yield "target error", f"{result.lowered_levels[part.name]:.3f} dB from the target of {part.name}"
    for name, ripple_db in result.reading.ripples_db.items():
        yield "ripple", f"{ripple_db:.3f} dB from top to bottom, against {name}"
    if result.brief.lowers_masks:
        yield "excess", f"{result.excess_db:+.3f} dB over the masks"
    if not math.isnan(result.bound_db):
        least = result.origin.bound_efficiency
        scope = f"of efficiency {least:.0e} or more" if least else "within the limits"
        yield "bound", f"{result.bound_db:.3f} dB: no weights {scope} do better"


def _verdict(verdict: Verdict) -> Iterator[Line]:
    for finding in [*verdict.levels, *(limit for limit in verdict.limits if not limit.met)]:
        yield MET if finding.met else NOT_MET, f"{finding.name}: {finding.detail}"
    if kept := [finding.name for finding in verdict.limits if finding.met]:
        yield "limits kept", ", ".join(kept)
    if verdict.levels:
        yield "margin", f"{round(verdict.margin_db, 3) + 0:.3f} dB"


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
        yield "region", ", ".join(regions or ["Outside"]) + f" within {brief.domain}"
    elif regions:
        yield "region", ", ".join(regions)
    if brief.scan is not None:
        yield "scan", f"levels hold for every beam within {brief.scan.angle:g} degrees of broadside"
    if brief.band is not None:
        text = "{:g} to {:g} times the design frequency".format(*brief.band)
        if brief.beam is not None:
            text += f"; the beam loses at most {cautions.band_loss_db(brief, result.weights):.2f} dB"
        if array.element is not None:
            kind = "tabulated" if array.element.tabulated else "element"
            text += f"; the {kind} patterns are taken at the design frequency"
        yield "band", text
    if array.element is not None and array.element.form == "vector":
        yield "polarization", str(array.gains.polarization)


def _work(stats: Stats) -> Iterator[Line]:
    if stats.unknowns:
        yield "symmetry", f"order {stats.symmetry}; {stats.unknowns} unknowns, {stats.directions} directions"
    if stats.solver != "none":
        yield "solver", f"{stats.solver}, {stats.rounds} round{'s' * (stats.rounds != 1)}, {stats.seconds:.3g} s"
