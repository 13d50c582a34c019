"""Every reference case, against its [expect] table and an independent dense search."""

import contextlib
import functools
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import oracles
import pytest
from case_oracles import Pattern, chebyshev_start
from region_oracles import Judged
from scipy.spatial.distance import pdist

import hybridsynth as hs
from hybridsynth.spec.document import load

FOLDER = Path(__file__).parents[1] / "reference_cases"
CASES = {file.stem: tomllib.loads(file.read_text()) for file in sorted(FOLDER.glob("*.toml"))}
TOLERANCE = 0.02


@contextlib.contextmanager
def warning_of(*patterns):
    """Exactly these warnings, in this order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    said = [str(warning.message) for warning in caught]
    assert len(said) == len(patterns) and all(map(re.search, patterns, said)), said


def pattern_of(spec, design):
    return Pattern(spec, design.array.positions / design.array.wavelength, design.weights)


def start_of(pattern):
    given = pattern.spec["weights"]
    if "chebyshev" in given:
        return chebyshev_start(pattern.positions, given["chebyshev"], given.get("steer", 0))
    return np.exp(-2j * np.pi * pattern.positions[:, 0] * np.sin(np.radians(given["steer"])))


def peak_theta(pattern):
    theta = np.linspace(-90, 90, 90001)
    return abs(theta[np.abs(pattern.field(theta)).argmax()])


# Each figure comes from the weights alone.
FIGURES = {
    "efficiency": lambda p: abs(p.weights.sum()) ** 2 / len(p.weights) / np.linalg.norm(p.weights) ** 2,
    "norm": lambda p: np.linalg.norm(p.weights / p.reference()),
    "change": lambda p: np.linalg.norm(p.weights - start_of(p)) / np.linalg.norm(start_of(p)),
    "active": lambda p: (np.abs(p.weights - start_of(p)) > 1e-12 if "weights" in p.spec else p.weights != 0).sum(),
    "beam_loss_db": lambda p: oracles.db(start_of(p).sum() / p.weights.sum()),
    "ripple_db": lambda p: p.excess_db({"region": p.spec["masks"][0]["region"], "max_db": 0, "min_db": 0}),
    "peak_theta": peak_theta,
}


def assert_figure(figure, found):
    value, slack = figure["value"], figure.get("tolerance", np.inf)
    assert figure.get("at_least", value - slack) <= found <= figure.get("at_most", value + slack), figure


def assert_requirements(spec, design, pattern):
    masks = list(spec.get("masks", []))
    if spec.get("joint"):
        fields = pattern.field(spec["nulls"]["points"])
        assert oracles.db(np.linalg.norm(fields) / start_of(pattern).sum()) <= spec["depth_db"] + TOLERANCE
    elif "nulls" in spec:
        masks.append({"region": spec["nulls"], "max_db": spec["depth_db"]})
    if masks:
        excess = max(map(pattern.excess_db, masks))
        assert excess <= TOLERANCE
        assert design.margin_db == pytest.approx(-excess, abs=0.005)
    if "min_spacing" in spec:
        assert pdist(pattern.positions[design.weights != 0]).min() >= spec["min_spacing"] - 1e-9


def assert_limits(limits, weights):
    """Every case with amplitude_only or bounds has its beam at broadside."""
    scaled = weights * len(weights)
    if limits.get("amplitude_only"):
        assert np.abs(scaled.imag).max() < 1e-9
    if "bounds" in limits:
        sizes = scaled.real if limits.get("amplitude_only") else np.abs(scaled)
        assert limits["bounds"][0] - 1e-6 <= sizes.min() <= sizes.max() <= limits["bounds"][1] + 1e-6
    if limits.get("phase_only"):
        assert np.ptp(np.abs(weights)) < 1e-9
    for label in set(limits.get("groups", [])):
        group = scaled[np.equal(limits["groups"], label)]
        assert np.abs(group - group[0]).max() < 1e-9
    assert not weights[limits.get("off", [])].any()


SLOW = ("sparse-plane", "sparse-arcs-1-spaced", "sparse-arcs-2", "sparse-arcs-2-spaced", "station-256")


SLOW += ("ku-panel", "contour-phase", "radar-fan", "radar-mend")
# These have regions or levels that only `region_oracles` knows.
LAYOUTS = ("thin-200", "thin-400", "line-78", "line-132", "disc-100", "disc-200")
FOR_HARDWARE = ("ku-codes", "yield", "delays-each", "delays-fours", "delays-none", "ring-filters")
IN_ENGINEERS_TERMS = (
    "eirp-line", "gain-line", "ku-panel", "broad-beam", "contour", "contour-phase", "radar-fan", "radar-mend",
    "narrowest-line", "narrowest-square", "reflection",
)  # fmt: skip


def cases(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]


def path_of(name, request, folder):
    """A copy of the spec, with the files that it reads."""
    expect, text = CASES[name]["expect"], (FOLDER / f"{name}.toml").read_text()
    if "needs" in expect:
        text = text.replace(expect["needs"], (request.getfixturevalue("data").resolve() / expect["needs"]).as_posix())
    elif "after" in expect:
        (folder / expect["after"]).mkdir()
        hs.write_weights(load(FOLDER / f"{expect['after']}.toml").solve(), folder / expect["after"] / "weights.csv")
    else:
        return FOLDER / f"{name}.toml"
    (path := folder / f"{name}.toml").write_text(text)
    return path


def judged(spec, design):
    array, beam = spec["array"], spec.get("beam", 0)
    q = 1 if array.get("element") == "cosine" else array.get("element", {}).get("cosine")
    beam = None if beam == "none" else beam if isinstance(beam, dict) else (*np.atleast_1d(beam), 0)[:2]
    rated = (array.get("rated", {}).get(f"element_{name}", 0) for name in ("gain_dbi", "power_dbw"))
    return Judged(design.array.positions / design.array.wavelength, q, design.weights, beam, *rated)


@pytest.mark.parametrize("name", cases(IN_ENGINEERS_TERMS))
def test_case_in_engineers_terms(name, request, tmp_path):
    spec = CASES[name]
    design = load(path_of(name, request, tmp_path)).solve()
    assert design.met and design.proved
    pattern, weights = judged(spec, design), design.weights
    found = {
        "gain_dbi": pattern.beam_db + pattern.offset_db("gain"),
        "eirp_dbw": pattern.beam_db + pattern.offset_db("eirp"),
        "radius": design.radius,
    }
    if spec.get("masks"):
        found["margin_db"] = -max(map(pattern.excess_db, spec["masks"]))
        assert found["margin_db"] >= -TOLERANCE and design.margin_db == pytest.approx(found["margin_db"], abs=0.005)
    if "sidelobes" in spec:
        found["sidelobe_db"] = pattern.level_db(spec["sidelobes"])
    if spec["method"] == "narrowest_beam":
        assert pattern.level_db({"outside": design.radius}) <= spec["sidelobe_db"] + 0.001
    if spec["method"] == "max_eirp":
        assert np.abs(weights).max() <= 1 + 1e-12 and 0 <= design.bound_db - found["eirp_dbw"] <= TOLERANCE
    if matrix := spec["array"].get("rated", {}).get("s_parameters"):
        waves = (np.array(matrix["real"]) + 1j * np.array(matrix["imag"])) @ weights
        found["active_reflection_db"] = oracles.db(waves / weights).max()
    limits = spec.get("limits", {})
    assert_limits({key: limits[key] for key in ("phase_only", "off") if key in limits}, weights)
    for figure in spec["expect"]["figures"]:
        assert_figure(figure, found[figure["name"]])
        assert getattr(design, figure["name"]) == pytest.approx(found[figure["name"]], abs=0.005)


def solved(name):
    return load(FOLDER / f"{name}.toml").solve()


@pytest.mark.slow
def test_the_terminal_on_codes():
    spec, design = CASES["ku-codes"], solved("ku-codes")
    steps, turns = design.codes.T
    weights = np.abs(design.weights).max() * 10 ** (-0.5 * steps / 20) * np.exp(2j * np.pi * turns / 64)
    assert design.met and weights == pytest.approx(design.weights) and (steps.min(), steps.max()) == (0, 31)
    pattern = judged(spec, design)
    assert max(map(pattern.excess_db, spec["masks"])) <= 0.001 and np.abs(weights).max() <= 1 + 1e-12
    assert_figure(*spec["expect"]["figures"], pattern.beam_db + pattern.offset_db("eirp"))


@pytest.mark.slow
def test_the_yield():
    weights = solved("yield").weights
    rng = np.random.default_rng(0)
    axis, turn, edge = np.linspace(-1, 1, 161), np.linspace(0, 2 * np.pi, 300), np.sin(np.radians(13))
    places = 0.5 * np.arange(16)
    waves, rim = (
        np.exp(2j * np.pi * np.outer(axis, places)),
        np.exp(2j * np.pi * edge * np.multiply.outer([np.sin(turn), np.cos(turn)], places)),
    )
    sines = np.hypot(axis[:, None], axis)
    element = np.sqrt(np.maximum(1 - sines**2, 0)) * (sines >= edge)
    passes = []
    for normal in rng.normal(size=(6000, 2, 16, 16)):
        built = weights.reshape(16, 16) * 10 ** (0.5 * normal[0] / 20) * np.exp(1j * np.radians(5) * normal[1])
        on_the_edge = np.abs(((rim[0] @ built) * rim[1]).sum(1)).max() * np.cos(np.radians(13))
        passes.append(
            oracles.db(max((np.abs(waves @ built @ waves.T) * element).max(), on_the_edge) / built.sum()) <= -28
        )
    rate, efficiency = CASES["yield"]["expect"]["figures"]
    assert_figure(rate, np.mean(passes))
    assert_figure(efficiency, abs(weights.sum()) ** 2 / (256 * np.linalg.norm(weights) ** 2))


@pytest.mark.filterwarnings(
    "ignore:The (beam loses|pattern peaks|weights are superdirective):hybridsynth.DesignWarning"
)
@pytest.mark.parametrize(("name", "size"), [("delays-each", 1), ("delays-fours", 4), ("delays-none", 32)])
def test_delays(name, size):
    design = solved(name)
    positions = design.array.positions
    delays = np.repeat(positions[:, 0].reshape(-1, size).mean(1), size) / 2
    theta = np.r_[np.linspace(-90, 22, 5000), np.linspace(38, 90, 2500)]
    fields = (
        oracles.field(positions, design.weights * np.exp(-2j * np.pi * (scale - 1) * delays), theta, scale=scale)
        for scale in np.linspace(0.9, 1.1, 81)
    )
    level = max(oracles.db(field).max() for field in fields)
    assert design.sidelobe_db == pytest.approx(level, abs=0.003) and design.delays == pytest.approx(
        delays - delays.min()
    )
    assert_figure(*CASES[name]["expect"]["figures"], level)


def test_the_filters_of_the_ring():
    bank = solved("ring-filters")
    positions = bank.array.positions
    frequencies = np.r_[250, 1000, 4000, np.linspace(200, 7500, 3000)]
    weights = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(256)) / 16000) @ bank.taps
    beam = (weights * np.exp(2j * np.pi * np.outer(frequencies, positions[:, 0]) / 343)).sum(1)
    assert np.abs(oracles.db(beam)).max() < 0.05 and oracles.db(beam / np.linalg.norm(weights, axis=1)).min() > -10.05
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    for figure, frequency, own, field in zip(
        CASES["ring-filters"]["expect"]["figures"], frequencies, weights, beam, strict=False
    ):
        assert_figure(
            figure, 10 * np.log10(abs(field) ** 2 / (own @ np.sinc(2 * frequency * distances / 343) @ own.conj()).real)
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    spec, design = CASES[name], solved(name)
    positions = design.array.positions[design.active]
    assert len(positions) == spec["count"] and design.weights[design.active] == pytest.approx(1 / spec["count"])
    assert pdist(positions).min() >= 0.5 and design.proved
    if spec["method"] == "arrange":
        assert np.linalg.norm(positions, axis=1).max() <= spec.get("radius", spec.get("length", 0) / 2)
    # Hundreds of lobes are all but equal, and the samples do not show which is the highest.
    level = Judged(design.array.positions, None, design.weights, (0, 0)).level_db(spec["sidelobes"], climbs=1000)
    assert design.sidelobe_db == pytest.approx(level, abs=0.003)
    assert_figure(*spec["expect"]["figures"], level)


@pytest.mark.slow
def test_sparsify_needs_no_more_than_the_published_thinning():
    region = CASES["thin-200"]["sidelobes"]
    limits = hs.Limits(amplitude_only=True, dynamic_range_db=0)
    design = hs.sparsify(hs.Array.linear(200), hs.Mask(hs.Outside(region["outside"]), -22.1), limits=limits)
    assert design.active.sum() <= 154 and np.ptp(np.abs(design.weights[design.active])) < 1e-15
    assert Judged(design.array.positions, None, design.weights, (0, 0)).level_db(region) < -22.08


def test_the_four_ports(request, tmp_path):
    with warning_of(*CASES["four-ports"]["expect"]["warnings"]):
        design = load(path_of("four-ports", request, tmp_path)).solve()
    for figure in CASES["four-ports"]["expect"]["figures"]:
        assert_figure(figure, getattr(design, figure["name"]))


@pytest.mark.parametrize(
    "name", cases(name for name in CASES if name not in (*IN_ENGINEERS_TERMS, *FOR_HARDWARE, *LAYOUTS, "four-ports"))
)
def test_case(name, request, tmp_path):
    spec, path = CASES[name], path_of(name, request, tmp_path)
    expect = spec["expect"]
    if expect.get("infeasible"):
        with pytest.raises(hs.InfeasibleError) as failure:
            load(path).solve()
        return assert_figure(*expect["figures"], failure.value.shortfall_db)
    with warning_of(*expect.get("warnings", [])):
        design = load(path).solve()

    pattern, found = pattern_of(spec, design), {"symmetry": design.stats.symmetry}
    assert_requirements(spec, design, pattern)
    assert_limits(spec.get("limits", {}), design.weights)
    if "sidelobes" in spec:
        found["sidelobe_db"] = pattern.level_db(spec["sidelobes"])
        assert design.sidelobe_db == pytest.approx(found["sidelobe_db"], abs=0.005)
    if spec["method"] == "minimax" and "masks" not in spec:
        optimum = expect["figures"][0]["value"]
        rounding = 0.005 if round(optimum, 2) == optimum else 0.0005
        assert design.sidelobe_db - TOLERANCE <= design.bound_db <= optimum + rounding
    for figure in expect["figures"]:
        key = figure["name"]
        assert_figure(figure, found[key] if key in found else FIGURES[key](pattern))


@pytest.mark.parametrize("name", CASES)
def test_each_value_has_a_kind_a_source_and_a_limit(name):
    assert CASES[name]["expect"]["figures"]
    for figure in CASES[name]["expect"]["figures"]:
        assert figure["kind"] in ("published", "analytic", "computed")
        assert figure["source"]
        assert len(figure.keys() & {"tolerance", "at_most", "at_least"}) == 1


@pytest.mark.parametrize(
    ("name", "step", "optimum"),  # computed by an independent convex program
    [("hexagon-331", 2, -32.150), ("square-32", 1, -30.616), ("hexagon-1261", 1, -31.382)],
)
def test_the_grids_of_the_symmetry_paper(name, step, optimum):
    spec = load(FOLDER / f"{name}.toml")
    theta, phi = (
        np.arange(CASES[name]["sidelobes"]["outside"], 90.5, step)[:, None],
        np.arange(0, 361, 2 * step),
    )
    design = hs.minimax(spec.array, hs.Points(theta, phi), limits=spec.arguments["limits"])
    pattern = pattern_of(CASES[name], design)
    level = oracles.db(pattern.field(theta, phi) / pattern.reference()).max()
    assert level == pytest.approx(optimum, abs=0.025)
    assert design.sidelobe_db == pytest.approx(level, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "radius"),
    [("station-256", {"frequency": 110e6}, 6), ("spiral-64", {"frequency": 2000, "speed": 343}, 10)],
)
def test_the_real_layouts_through_the_api(data, name, options, radius):
    array = hs.read_layout(data / CASES[name]["expect"]["needs"], **options)
    with warning_of(*CASES[name]["expect"].get("warnings", [])):
        design = hs.minimax(array, hs.Outside(radius), limits=hs.Limits(bounds=(0, 2)))
    assert_figure(*CASES[name]["expect"]["figures"], design.sidelobe_db)


def test_only_the_scan_design_keeps_its_level_at_45_45():
    beam, levels = oracles.vectors(45, 45), {}

    def steered_db(design, theta, phi):
        weights = design.weights * np.exp(-2j * np.pi * design.array.positions @ beam)
        field = Pattern({"array": {}}, design.array.positions, weights).field(theta, phi)
        offset = np.linalg.norm((oracles.vectors(theta, phi) - beam)[..., :2], axis=-1)
        return np.where(offset >= np.sin(np.radians(10)), oracles.db(field), -300)

    for name in ("square-16-bounded", "square-16-bounded-scan"):
        level = functools.partial(steered_db, load(FOLDER / f"{name}.toml").solve())
        levels[name] = oracles.highest(level, (0, 90), (0, 360), (121, 481))
    assert levels["square-16-bounded-scan"] <= -24.476 + 0.025
    assert levels["square-16-bounded-scan"] <= levels["square-16-bounded"] + 0.025


def test_a_ring_reaches_one_level_for_beams_a_quarter_turn_apart():
    ring, levels = hs.Array.circular(16, 1), []
    for phi in (0, 90):
        with warning_of("superdirective", "peaks at"):
            design = hs.minimax(ring, hs.Outside(25, within=hs.Azimuth()), beam=(90, phi))
        levels.append(oracles.peak_db(ring.positions, design.weights, (90, 90), (phi + 25, phi + 335), (90, phi)))
    assert levels[0] == pytest.approx(levels[1], abs=TOLERANCE)


@pytest.mark.parametrize(("continuous", "norm", "shortfall"), [(False, 2.27469, 2.08), (True, 2.30, 2.10)])
def test_the_narrowest_beam_of_the_scattered_array(continuous, norm, shortfall):
    array = hs.Array(5 * np.random.RandomState(1).random_sample((36, 2)))

    def design(half):
        region = hs.Azimuth(60 + half, 60 - half) if continuous else hs.Points(90, range(60 + half, 421 - half))
        return hs.max_gain(array, hs.Mask(region, -20), beam=(90, 60))

    with warning_of("superdirective", "peaks at"):
        assert np.linalg.norm(design(9).weights) == pytest.approx(norm, abs=0.01)
    with pytest.raises(hs.InfeasibleError) as failure:
        design(8)
    assert failure.value.shortfall_db == pytest.approx(shortfall, abs=0.025)


@pytest.mark.parametrize("name", ["sparse-arcs-1", "sparse-arcs-2"])
def test_the_published_sparse_designs_meet_the_masks(name):
    spec, raw = load(FOLDER / f"{name}.toml"), CASES[name]
    published = Pattern(raw, spec.array.positions, np.zeros(270)).target(raw["masks"][0])
    assert max(map(published.excess_db, raw["masks"])) <= 0
    assert hs.check(spec.array, published.weights, spec.arguments["masks"], beam=None).margin_db >= 0
