"""Equal-amplitude layouts: `thin`, `arrange`, and `sparsify` through the same search."""

import itertools

import numpy as np
import oracles
import pytest
from matplotlib.path import Path
from pytest import approx
from region_oracles import Judged
from scipy.spatial.distance import pdist

import hybridsynth as hs
from hybridsynth.cli import main
from hybridsynth.kernels import placing, threads
from hybridsynth.placement.site import Site

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks:hybridsynth.DesignWarning")

QUICK = hs.Settings(effort=0.1)
EQUAL = hs.Limits(amplitude_only=True, dynamic_range_db=0)
ELL = np.array([(10, 0), (15, 0), (15, 1.5), (11.5, 1.5), (11.5, 4), (10, 4)])


def judged(design, q=None):
    return Judged(design.array.positions / design.array.wavelength, q, design.weights, design.beam)


def assert_equal_amplitudes(design, count):
    on = design.weights != 0
    tapers = design.weights[on] / design.array.steer(*design.beam)[on]
    assert on.sum() == count and np.array_equal(on, design.active) and tapers == approx(abs(tapers[0]))
    assert design.met and design.proved


def levels_of_all(line, count, beam, theta):
    """Of every set of `count` elements."""
    rows = np.exp(2j * np.pi * np.outer(line.positions[:, 0], np.sin(np.radians(theta)) - np.sin(np.radians(beam))))
    return np.array(
        [oracles.db(rows[list(own)].sum(0) / count).max() for own in itertools.combinations(range(len(line)), count)]
    )


@pytest.mark.parametrize(("count", "beam"), [(9, 0), (10, 20)])
def test_thin_finds_the_best_of_all_sets(count, beam):
    line = hs.Array.linear(16, 0.4)
    design = hs.thin(line, hs.Outside(12), count, beam=beam)
    assert_equal_amplitudes(design, count)
    theta = np.r_[np.linspace(-90, beam - 12, 500), np.linspace(beam + 12, 90, 500)]
    assert design.sidelobe_db == approx(levels_of_all(line, count, beam, theta).min(), abs=0.02)


def test_thin_keeps_masks_on_a_steered_panel():
    panel = hs.Array.rectangular(10, 9, element=hs.elements.cosine())
    design = hs.thin(panel, hs.Outside(20), 51, beam=(25, 30), masks=hs.Mask(hs.Cone(40, 200, 4), -30), settings=QUICK)
    assert_equal_amplitudes(design, 51)
    pattern = judged(design, 1)
    assert pattern.level_db({"cone": [40, 200, 4]}) < -29.98
    assert design.sidelobe_db == approx(pattern.level_db({"outside": 20}), abs=0.003) and design.sidelobe_db < -17


def test_thin_picks_elements_that_see_the_beam():
    cylinder = hs.Array.cylindrical(24, 3, 1.9, element=hs.elements.cosine())
    design = hs.thin(cylinder, hs.Outside(35), 18, beam=(90, 0), settings=QUICK)
    assert_equal_amplitudes(design, 18)
    assert design.sidelobe_db < -13 and (cylinder.positions[design.active, 0] > 0).sum() >= 15


@pytest.mark.parametrize("method", ["thin", "arrange"])
def test_a_scan_holds_for_every_beam(method):
    same = {"scan": 35, "settings": QUICK}
    if method == "thin":
        design = hs.thin(hs.Array.linear(30, element=hs.elements.cosine()), hs.Outside(7), 22, **same)
    else:
        design = hs.arrange(22, hs.Outside(7), length=14.5, min_spacing=0.4, element=hs.elements.cosine(), **same)
    u, worst = np.linspace(-1, 1, 4001), -np.inf
    for beam in np.linspace(-1, 1, 71) * np.sin(np.radians(35)):
        far = np.r_[u[np.abs(u - beam) >= np.sin(np.radians(7))], beam + np.sin(np.radians([-7, 7]))]
        fields = np.exp(2j * np.pi * np.outer(far - beam, design.array.positions[:, 0])) @ design.weights
        worst = max(worst, oracles.db(fields * np.sqrt((1 - far**2) / (1 - beam**2))).max())
    assert design.sidelobe_db == approx(worst, abs=0.02) and design.sidelobe_db < -14.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [{"length": 0.9}, {"radius": 0.2}, {"outline": ELL / 10}, {"outline": ELL[::-1] / 10}],
    ids=lambda site: next(iter(site)),
)
def test_arrange_keeps_the_site_and_the_spacing_exactly(site, tmp_path):
    radius = 9 if "length" in site else 25
    count = 14 if "length" in site else 24
    design = hs.arrange(
        count, hs.Outside(radius), **site, min_spacing=0.05, wavelength=0.1, beam=(15, 0), settings=QUICK
    )
    assert_equal_amplitudes(design, count)
    x, y, z = design.array.positions.T
    assert pdist(design.array.positions).min() >= 0.05 and not z.any()
    if "outline" in site:
        assert Path(site["outline"]).contains_points(np.column_stack([x, y])).all()
    else:
        assert np.hypot(x, y).max() <= site.get("radius", 0.45) and ("radius" in site or not y.any())
    assert design.sidelobe_db == approx(judged(design).level_db({"outside": radius}), abs=0.003)
    assert design.sidelobe_db < -15.5
    hs.write_weights(design, tmp_path / "a.csv")
    again = hs.read_layout(tmp_path / "a.csv", frequency=3430, speed=343)
    assert np.array_equal(again.positions, design.array.positions) and again.wavelength == approx(0.1)
    (panel,) = (axes for axes in hs.plot(design).axes if axes.get_label() == "layout")
    assert f"{pdist(again.positions).min() / 0.1:.3g} wavelengths" in panel.get_title("left")


def test_arrange_keeps_a_null_and_a_floor():
    masks = [hs.Mask(hs.Points(-30), -50), hs.Mask(hs.Cut(18, 22), min_db=-3)]
    design = hs.arrange(20, hs.Outside(6), length=14, min_spacing=0.5, beam=20, masks=masks, settings=QUICK)
    null, *edges = oracles.db(oracles.field(design.array.positions, design.weights, [-30, 18, 22]))
    assert null < -49.98 and min(edges) > -3.02 and design.sidelobe_db < -17


@pytest.mark.parametrize(("count", "site"), [(11, {"length": 5}), (9, {"outline": [(0, 0), (1, 0), (1, 1), (0, 1)]})])
def test_a_full_site_is_filled(count, site):
    design = hs.arrange(count, hs.Outside(40), **site, min_spacing=0.5, settings=QUICK)
    assert pdist(design.array.positions).min() >= 0.5 * (1 - 1e-12)
    with pytest.raises(hs.InputError, match=f"only {count} elements"):
        hs.arrange(count + 1, hs.Outside(40), **site, min_spacing=0.5)


CALLS = {
    "thin": lambda **more: hs.thin(hs.Array.linear(60), hs.Outside(3), 44, **more),
    "arrange": lambda **more: hs.arrange(30, hs.Outside(20), radius=2.2, min_spacing=0.5, **more),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_a_run_repeats_on_any_number_of_cores(name, monkeypatch):
    first = CALLS[name](settings=QUICK)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    second = CALLS[name](settings=QUICK)
    assert np.array_equal(first.weights, second.weights) and np.array_equal(
        first.array.positions, second.array.positions
    )


@pytest.mark.parametrize("name", CALLS)
def test_a_time_limit_gives_what_there_is(name):
    with pytest.warns(hs.DesignWarning, match="time limit"):
        design = CALLS[name](settings=hs.Settings(time_limit=1e-6, effort=100))
    assert design.met and design.active.sum() in (44, 30)


def test_a_mask_out_of_reach_is_an_error_with_the_nearest():
    for call in CALLS.values():
        with pytest.raises(hs.SolverError, match="miss mask 1") as failure:
            call(masks=hs.Mask(hs.Outside(25), -60), settings=QUICK)
        assert not failure.value.design.met and len(failure.value.design.array) in (60, 30)


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("site", [Site(0.5, 1.2), Site(0.5, corners=(ELL - ELL.mean(0)) / 2)], ids=["disc", "polygon"])
def test_the_gradient_agrees_with_differences(site, copies):
    rng = np.random.default_rng(0)
    lowered, fixed = (
        placing.Lobes(*rng.uniform(-1, 1, (3, 150)).astype(np.float32) * np.float32([[1], [1], [k]])) for k in (1, 6)
    )
    lowered = lowered._replace(gains=np.abs(lowered.gains))
    free, step, gradient = rng.normal(size=(3, 24 // copies))

    def value(at):
        return placing.objective(
            lowered, fixed, site.ground(12, copies), placing.Stiffness(2, 0.1, 0.5), at, 1.0, gradient
        )[0]

    slope = (value(free + 3e-4 * step) - value(free - 3e-4 * step)) / 6e-4
    value(free)
    assert gradient @ step == approx(slope, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("limits", [EQUAL, hs.Limits(phase_only=True)], ids=["equal", "phase only"])
def test_sparsify_finds_the_least_count(limits):
    line = hs.Array.linear(16, 0.35)
    theta = np.linspace(14, 90, 600)
    least = next(count for count in range(2, 17) if levels_of_all(line, count, 0, theta).min() < -13)
    design = hs.sparsify(line, hs.Mask(hs.Outside(14), -13), limits=limits)
    assert design.met and design.active.sum() <= least and np.ptp(oracles.db(design.weights[design.active])) < 0.02


def test_sparsify_at_equal_amplitudes_keeps_its_other_limits():
    line, mask = hs.Array.linear(60, 0.125), hs.Mask(hs.Outside(11.5), -17)
    spaced = hs.sparsify(line, mask, min_spacing=0.45, limits=hs.Limits(**vars(EQUAL) | {"off": range(25, 30)}))
    assert pdist(line.positions[spaced.active]).min() >= 0.45 and not spaced.active[25:30].any()
    assert_equal_amplitudes(hs.sparsify(line, mask, limits=hs.Limits(amplitude_only=True, bounds=(5, 5))), 12)
    paired = hs.sparsify(
        line, mask, limits=hs.Limits(**vars(EQUAL) | {"groups": np.minimum(np.arange(60), np.arange(60)[::-1])})
    )
    assert paired.met and np.array_equal(paired.active, paired.active[::-1])


def test_lower_bounds_bind_only_the_elements_that_are_on():
    line = hs.Array.linear(60, 0.125)
    design = hs.sparsify(line, hs.Mask(hs.Outside(11.5), -18), limits=hs.Limits(amplitude_only=True, bounds=(4, 12)))
    sizes = 60 * np.abs(design.weights[design.active])
    assert len(sizes) < 12 and 3.99 < sizes.min() <= sizes.max() < 12.01


def test_a_spec_places_elements_and_their_file_is_a_layout(tmp_path):
    common = 'element = "cosine"\n'
    (spec := tmp_path / "a.toml").write_text(
        'method = "arrange"\ncount = 12\nsidelobes.outside = 10\nlength = 7\nmin_spacing = 0.5\n'
        f"{common}settings.effort = 0.1"
    )
    assert main(["run", str(spec), "--out", str(tmp_path / "out")]) == 0
    spec.write_text(
        'method = "check"\nmasks = { region.outside = 10, max_db = -17 }\n'
        f'[array]\nlayout = "out/weights.csv"\nunit = "wavelength"\n{common}'
    )
    assert main(["check", str(spec), str(tmp_path / "out/weights.csv")]) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": 3}, "exactly one"),
        ({"radius": None}, "exactly one"),
        ({"radius": None, "outline": [(0, 0), (3, 3), (3, 0), (0, 3)]}, "crosses itself"),
        ({"radius": None, "outline": [(0, 0), (1, 1), (2, 2)]}, "no area"),
        ({"radius": None, "outline": [(0, 0), (3, 0), (3, 3), (0, 3)] * 2}, "corners 1 and 5"),
        ({"radius": 0.5}, "only 7 elements"),
        ({"min_spacing": 0}, "min_spacing"),
        ({"beam": None}, "beam"),
        ({"masks": hs.Mask(hs.Points(40), -30, target=0.1)}, "target"),
    ],
)
def test_bad_sites(change, message):
    with pytest.raises(hs.InputError, match=message):
        hs.arrange(12, hs.Outside(30), **{"radius": 2, "min_spacing": 0.5} | change)


def test_too_many_to_switch_on():
    with pytest.raises(hs.InputError, match="only 8 elements"):
        hs.thin(hs.Array.linear(8), hs.Outside(30), 9)


CYLINDER = hs.Array.cylindrical(12, 2, 1.0, element=hs.elements.cosine())
LINE = hs.Array.linear(20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("array", "beam", "radius", "level", "limits", "known"),
    [
        (CYLINDER, (90, 0), 45, -10, {"min_efficiency": 0.8}, 6),
        (CYLINDER, (90, 0), 45, -8, {"bounds": (0, 1.6)}, 6),
        (hs.Array.linear(25), 0, 5, -13, {"groups": np.repeat(np.arange(5), [4, 6, 5, 6, 4])}, 21),
        (hs.Array.linear(24), 0, 8, -14, {"groups": np.repeat(np.arange(7), [5, 3, 2, 4, 1, 3, 6])}, 17),
        (LINE, 0, 10, -12, {"bounds": (0, np.where(np.arange(20) == 3, 0, np.inf))}, 9),
        (LINE, 0, 10, -12, {"bounds": (0, np.where(np.arange(20) == 0, 0.5, 3))}, 9),
    ],
)
def test_sparsify_where_the_elements_are_not_alike(array, beam, radius, level, limits, known):
    design = hs.sparsify(array, hs.Mask(hs.Outside(radius), level), beam=beam, limits=hs.Limits(**vars(EQUAL) | limits))
    assert design.met and design.active.sum() <= known and np.ptp(oracles.db(design.weights[design.active])) < 0.02


def test_sparsify_out_of_time_says_so():
    with pytest.raises(hs.SolverError, match="time_limit"):
        hs.sparsify(LINE, hs.Mask(hs.Outside(6), -40), limits=EQUAL, settings=hs.Settings(time_limit=1e-3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "radius", "level"),
    [({"length": 60}, 12, -19.5), ({"radius": 6}, 35, -19), ({"outline": 3 * ELL}, 35, -17.5)],
    ids=["line", "disc", "polygon"],
)
def test_a_roomy_site_does_as_well_as_one_that_just_suits(site, radius, level):
    assert hs.arrange(12, hs.Outside(radius), min_spacing=0.5, **site).sidelobe_db < level


def test_a_spacing_of_almost_nothing():
    assert hs.arrange(6, hs.Outside(40), radius=1, min_spacing=1e-200, settings=QUICK).met
