"""What the plots draw, and what the page says."""

import base64
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import numpy as np
import oracles
import pytest
import region_oracles

import hybridsynth as hs
from hybridsynth.arrays.array import Source

LINE = hs.Array.linear(16)
TAPER = hs.tapers.chebyshev(LINE, -25) * LINE.steer(10)


def panels(figure, kind):
    return [axes for axes in figure.axes if axes.get_label() == kind]


def drawn(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def levels(design, theta, phi=0, weights=None, scale=1):
    weights, positions = design.weights if weights is None else weights, design.array.positions
    reference = 1 if design.beam is None else oracles.field(positions, weights, *design.beam)
    return oracles.db(oracles.field(positions, weights, theta, phi, scale=scale) / reference)


def same_levels(found, wanted):
    np.testing.assert_allclose(10 ** (found / 20), 10 ** (wanted / 20), atol=1e-7)


def ragged(array, *beam):
    return array.steer(*beam) * np.random.default_rng(0).uniform(0.3, 1, len(array))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text.append(data)


def test_nulling_shows_before_after_and_the_changed_elements():
    design = hs.place_nulls(LINE, 3 * TAPER, hs.Points(-33) | hs.Cut(40, 44), beam=10, norm="l1")
    figure = hs.plot(design)
    (cut,) = panels(figure, "cut")
    (after,), (before,) = drawn(cut, "after"), drawn(cut, "before")
    same_levels(after[:, 1], levels(design, after[:, 0]))
    same_levels(before[:, 1], levels(design, before[:, 0], weights=TAPER))
    point, span = sorted(drawn(cut, "null"), key=len)
    np.testing.assert_allclose(point, [[-33, -60]])
    np.testing.assert_allclose(span[[0, -1]], [[40, -60], [44, -60]], atol=1e-5)
    assert cut.get_ylim()[0] < -60
    (changed,) = drawn(panels(figure, "amplitude")[0], "changed")
    np.testing.assert_allclose(changed[:, 0], LINE.positions[design.active, 0])


def test_minimax_level_and_band_edges():
    design = hs.minimax(LINE, hs.Outside(12), beam=5, band=(0.95, 1.05))
    (cut,) = panels(hs.plot(design), "cut")
    spans = np.array([span[[0, -1]] for span in drawn(cut, "minimax level")]).reshape(-1, 2)
    np.testing.assert_allclose(spans[:, 0], [-90, -7, 17, 90], atol=1e-5)
    np.testing.assert_allclose(spans[:, 1], design.sidelobe_db)
    for scale in (0.95, 1.05):
        (edge,) = drawn(cut, f"{scale} times the frequency")
        same_levels(edge[:, 1], levels(design, edge[:, 0], scale=scale))


def test_floors_targets_and_absolute_levels():
    masks = [
        hs.Mask(hs.Cut(5, 15), min_db=lambda theta, phi: -theta),
        hs.Mask(hs.Cut(30, 50), -20, target=0.5j),
    ]
    design = hs.check(LINE, TAPER, masks, beam=None)
    (cut,) = panels(hs.plot(design), "cut")
    (floor,), (target,), (curve,) = (drawn(cut, label) for label in ("floor", "target", "co-polar"))
    np.testing.assert_allclose(floor[:, 1], -floor[:, 0], atol=1e-6)
    same_levels(target[:, 1], oracles.db(0.5))
    same_levels(np.array([edge[0, 1] for edge in drawn(cut, "about the target")]), oracles.db([0.6, 0.4]))
    same_levels(curve[:, 1], levels(design, curve[:, 0]))


def test_ring_is_cut_in_azimuth_across_the_seam():
    ring = hs.Array.circular(12, 0.9)
    design = hs.check(ring, ragged(ring, 90, 40), hs.Mask(hs.Azimuth(100, -20), -5), beam=(90, 40))
    cut = panels(hs.plot(design), "cut")[0]
    (curve,) = drawn(cut, "co-polar")
    same_levels(curve[:, 1], levels(design, 90, curve[:, 0]))
    ends = np.concatenate([span[[0, -1], 0] for span in drawn(cut, "ceiling")])
    np.testing.assert_allclose(ends, [-180, -20, 100, 180], atol=1e-5)


@pytest.mark.parametrize("kind", ["flat", "upright", "solid"])
def test_map_equals_the_plain_sum(kind):
    positions = np.random.default_rng(1).uniform(-1, 1, (12, 3))
    array = hs.Array(positions * {"flat": [1, 1, 0], "upright": [0, 1, 1], "solid": 1}[kind])
    design = hs.check(array, ragged(array, 35, 20), beam=(35, 20))
    (image,) = panels(hs.plot(design), "map")[0].images
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    rows, columns = (index[::97] for index in np.nonzero(~np.ma.getmaskarray(values)))
    x = left + (right - left) * (columns + 0.5) / values.shape[1]
    y = bottom + (top - bottom) * (rows + 0.5) / values.shape[0]
    if kind == "upright":
        x, y = np.sqrt(np.maximum(1 - x * x - y * y, 0)), np.array([x, y])
        angles = np.degrees([np.arccos(y[1]), np.arctan2(y[0], x)])
    else:
        angles = hs.from_uv(x, y) if kind == "flat" else (y, x)
    same_levels(np.asarray(values[rows, columns]), levels(design, *angles))


def test_steered_square_is_cut_along_its_high_sidelobes():
    array = hs.Array.rectangular(8, 8)
    design = hs.check(array, ragged(array, 30, 50), beam=(30, 50))
    _, at_u, _ = panels(hs.plot(design), "cut")
    (curve,), u = drawn(at_u, "co-polar"), oracles.vectors(30, 50)[0]
    v = np.sqrt(1 - u * u) * np.sin(np.radians(curve[1:-1, 0]))
    same_levels(curve[1:-1, 1], levels(design, *hs.from_uv(u, v)))


def test_a_missed_mask_gets_a_cut_through_its_worst_direction():
    array = hs.Array.rectangular(6, 6)
    design = hs.check(array, ragged(array, 0), hs.Mask(hs.Cone(50, 25, 4), -70), beam=0)
    cut = panels(hs.plot(design), "cut")[-1]
    (mark,), (curve,) = drawn(cut, "worst direction, not met"), drawn(cut, "co-polar")
    assert np.interp(mark[0, 0], *curve.T) == pytest.approx(-70 - design.margin_db, abs=0.01)


def test_histograms_count_the_finite_trials_and_mark_the_design():
    design = hs.check(LINE, TAPER, hs.Mask(hs.Outside(15), -23), beam=10)
    trials = hs.tolerance(design, phase=3, trials=12, seed=0)
    trials.sidelobe_db[:], trials.margin_db[0] = np.nan, -np.inf
    figure = hs.plot(trials)
    (margin,), (sidelobes,) = panels(figure, "margin_db"), panels(figure, "sidelobe_db")
    assert sum(margin.containers[0].datavalues) == 11 and not sidelobes.containers
    assert drawn(margin, "nominal")[0][0, 0] == design.margin_db


def test_weights_lie_on_their_elements():
    array = hs.Array.rectangular(4, 3)
    weights = np.arange(12) * np.exp(0.1j * np.arange(12))
    figure = hs.plot(hs.check(array, weights))
    (amplitude,), (phase,) = panels(figure, "amplitude"), panels(figure, "phase")
    np.testing.assert_allclose(amplitude.collections[0].get_array().ravel()[1:], np.arange(1, 12) / 11)
    np.testing.assert_allclose(phase.collections[0].get_array().ravel()[1:], np.degrees(np.angle(weights[1:])))
    np.testing.assert_allclose(drawn(amplitude, "off")[0], array.positions[:1, :2])


def test_cross_polar_is_relative_to_the_co_polar_beam():
    array = hs.Array.linear(8, element=hs.elements.huygens(9), polarization="x")
    design = hs.check(array, ragged(array, 20), hs.Mask(hs.Cut(), -12, component="cross"), beam=20)
    (cut,) = panels(hs.plot(design), "cut")
    (curve,) = drawn(cut, "cross-polar")
    wanted = array.field(design.weights, curve[:, 0], component="cross") / array.field(design.weights, 20)
    same_levels(curve[:, 1], oracles.db(wanted))
    np.testing.assert_allclose(drawn(cut, "cross-polar ceiling")[0][:, 1], -12)


def test_nothing_is_drawn_beyond_the_data():
    element = hs.elements.tabulated(np.arange(0, 61, 10), np.arange(0, 360, 30), np.ones((7, 12)))
    array = hs.Array.rectangular(4, 4, element=element)
    (curve,) = drawn(panels(hs.plot(hs.check(array, np.ones(16), beam=0)), "cut")[0], "co-polar")
    assert np.abs(curve[np.isfinite(curve[:, 1]), 0]).max() == pytest.approx(60, abs=0.2)


def test_every_lobe_of_a_long_line_shows():
    design = hs.check(hs.Array.linear(2000), np.ones(2000), beam=0)
    figure = hs.plot(design)
    y = drawn(panels(figure, "cut")[0], "co-polar")[0][:, 1]
    assert ((y[1:-1] > y[:-2]) & (y[1:-1] > y[2:])).sum() == 1999
    assert np.ptp(panels(figure, "close-up")[0].get_xlim()) < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: hs.check(hs.Array.linear(1), [1]),
        lambda: hs.monopulse(LINE, hs.Outside(15)),
        lambda: hs.minimax(hs.Array.rectangular(6, 6), hs.Outside(25), scan=20),
        lambda: hs.place_nulls(LINE, TAPER, hs.Points([30, 40]), joint=True),
        lambda: hs.check(hs.Array.cylindrical(8, 3, 0.7, element=hs.elements.huygens()), np.ones(24)),
    ],
    ids=["one element", "monopulse", "scan", "joint", "cylinder"],
)
def test_every_kind_of_design_shows_itself(make):
    assert "img" in dict(Page(make()._repr_html_()).tags)


def test_figures_save_from_threads():
    def picture(_):
        hs.plot(hs.check(LINE, TAPER)).savefig(stream := io.BytesIO(), format="png", dpi=30)
        return stream.getvalue()

    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(picture, range(2)))) == 1


@pytest.mark.slow
def test_matplotlib_loads_on_first_use_and_pyplot_never():
    code = (
        "import sys, hybridsynth as hs; assert 'matplotlib' not in sys.modules;"
        "import hybridsynth.report.figure; assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_report_is_self_contained_and_keeps_names_as_text(tmp_path):
    names = tuple(f"<script>$\\bad{{$ & 天线 {index}" for index in range(16))
    array = LINE.with_source(Source(names=names, notes=('From <a href="x">.',)))
    design = hs.check(array, TAPER, [hs.Mask(hs.Points(50), -70), hs.Mask(hs.Outside(15), -20)], beam=10)
    hs.write_report(design, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    page = Page(text)
    assert {*names, 'From <a href="x">.', "1 of 2 requirements is not met"} <= set(page.text)
    assert {f"{-70 - levels(design, 50):+.2f}", "(theta 50.00, phi 0.00)"} <= set(page.text)
    assert not {"script", "link", "a", "iframe"} & set(dict(page.tags)) and "url(" not in text
    (source,) = [attrs["src"] for _, attrs in page.tags if "src" in attrs]
    assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_bad_input_is_refused(tmp_path):
    with pytest.raises(hs.InputError, match=r"hs\.check"):
        hs.plot(TAPER)
    with pytest.raises(hs.InputError, match="Design"):
        hs.write_report(tmp_path / "report.html", hs.check(LINE, TAPER))


def test_a_cut_along_an_arc_is_in_the_unit_of_its_mask():
    array = hs.Array.rectangular(8, 6).rated(element_gain_dbi=5, element_power_dbw=-20)
    mask = hs.Mask(hs.Arc(20, skew=90), hs.Profile([20, 60], [-5, -12], log=True), reference="eirp")
    design = hs.max_eirp(array, mask, beam=(25, 40))
    cuts = panels(hs.plot(design), "cut")
    assert len({axes.get_title("left") for axes in cuts}) == len(cuts)
    (arc,) = (axes for axes in cuts if "off the beam" in axes.get_xlabel())
    off, found = max((line.get_xydata() for line in arc.lines), key=len).T
    off, found = off[np.isfinite(found)], found[np.isfinite(found)]
    theta, phi = region_oracles.angles(region_oracles.about((25, 40), off, 90))
    assert "dBW" in arc.get_ylabel() and len(off) > 100
    same_levels(found, oracles.db(oracles.field(array.positions, design.weights, theta, phi)) - 15)


def test_the_map_closes_in_on_a_coverage_and_ports_show_their_reflection():
    coupling = 0.1 * np.eye(64) + 0.2j * np.eye(64, k=1)
    array = hs.Array.rectangular(8, 8, 2.0, element=hs.elements.cosine(8))
    design = hs.max_gain(array.rated(element_gain_dbi=15, s_parameters=coupling), [], beam=hs.Cone(3, 0, 3))
    figure = hs.plot(design)
    (near,) = panels(figure, "coverage")
    assert np.ptp(near.get_xlim()) < 0.7
    (ports,) = panels(figure, "reflection")
    same_levels(ports.lines[0].get_ydata(), oracles.db(coupling @ design.weights / design.weights))
