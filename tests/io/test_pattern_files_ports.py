"""Sets of per-port files must give the field of the array that they were written for."""

import json

import numpy as np
import pattern_writers as pw
import pytest

from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.patterns.patterns import read_element, read_patterns

RNG = np.random.default_rng(2)
PLACES = np.array([(0.55 * i + 1, 0.6 * j - 2, 0) for j in range(4) for i in range(4)])
FOUR = PLACES[[0, 1, 4, 6]]
THETA, PHI = RNG.uniform(0, 180, 60), RNG.uniform(0, 360, 60)
COARSE = {"theta": np.arange(0, 181, 15.0), "phi": np.arange(0, 361, 15.0)}
GRID = COARSE["theta"], COARSE["phi"]


def fields(place=(0, 0, 0)):
    return np.array(pw.patch(GRID[0][:, None], GRID[1], place))


def agrees(array, places):
    weights = np.exp(1j * np.arange(len(places)) ** 2) * np.linspace(0.5, 1, len(places))
    factor = np.exp(2j * np.pi * pw.unit(THETA, PHI) @ places.T) @ weights
    expected = factor * pw.ludwig3(PHI, *pw.patch(THETA, PHI))[0]
    np.testing.assert_allclose(array.field(weights, THETA, PHI), expected, atol=1e-3 * len(places))


@pytest.mark.parametrize("index", ["eep.txt", "meta.xml", "meta.json"])
@pytest.mark.parametrize("with_phase", [False, True])
def test_an_index_with_or_without_the_position_phase(tmp_path, index, with_phase):
    array = read_patterns(pw.write_ports(tmp_path, PLACES, "ffd", with_phase=with_phase, index=index, **COARSE))
    agrees(array, PLACES)
    np.testing.assert_allclose(array.positions / array.wavelength, PLACES, atol=1e-12)
    assert (array.source.names[9], array.frequency) == ("A[1,10]P:1", 1e9)
    assert ("already" in array.source.notes[0]) == with_phase


@pytest.mark.parametrize("kind", pw.WRITERS)
def test_positions_are_fitted_where_none_are_stated(tmp_path, kind):
    pw.write_ports(tmp_path, PLACES, kind, with_phase=True, **COARSE)
    (tmp_path / "notes.md").write_text("Exported on Monday")
    array = read_patterns(tmp_path)
    agrees(array, PLACES)
    fitted = array.positions / array.wavelength
    np.testing.assert_allclose(fitted - fitted[0], PLACES - PLACES[0], atol=1e-3)


def test_an_index_beside_the_files_is_used(tmp_path):
    index = pw.write_ports(tmp_path, FOUR, "ffd", with_phase=False, index="eep.txt", **COARSE)
    for paths in (tmp_path, tmp_path / "*.ffd", list(tmp_path.glob("*.ffd"))):
        agrees(read_patterns(paths), FOUR)
    with pytest.raises(InputError, match="read_patterns"):
        read_element(index)
    (tmp_path / "port_3.ffd").unlink()
    with pytest.raises(InputError, match=r"port_3\.ffd"):
        read_patterns(index)


def test_the_order_of_json_keys_does_not_count(tmp_path):
    index = pw.write_ports(tmp_path, PLACES[:11], "ffd", with_phase=False, index="meta.json", **COARSE)
    index.write_text(json.dumps(json.loads(index.read_text()), sort_keys=True))
    agrees(read_patterns(index), PLACES[:11])


def test_no_positions_and_no_position_phase(tmp_path):
    with pytest.raises(InputError, match="position phase"):
        read_patterns(pw.write_ports(tmp_path / "a", FOUR, "ffd", with_phase=False, **COARSE))
    with pytest.warns(DesignWarning, match="position phase"):
        read_patterns(pw.write_ports(tmp_path / "b", FOUR, "ffs", with_phase=False, **COARSE))


@pytest.mark.parametrize("with_phase", [False, True])
def test_one_cut_shows_the_phase_along_its_own_plane(tmp_path, with_phase):
    cut = {"theta": np.arange(-90, 91, 5.0), "phi": np.zeros(1)}
    array = read_patterns(pw.write_ports(tmp_path, PLACES, "ffd", with_phase=with_phase, index="eep.txt", **cut))
    expected = pw.patch(33, 0, PLACES[7])[0]
    assert array.field(np.arange(16) == 7, 33) == pytest.approx(expected, abs=1e-4)


def test_an_index_in_other_axes(tmp_path):
    pw.write_ports(tmp_path, FOUR, "ffd", with_phase=True, **COARSE)
    files = sorted(tmp_path.iterdir())
    index = pw.write_index(tmp_path / "eep.txt", "abcd", files, FOUR[:, [2, 0, 1]] * pw.SPEED / 1e9)
    with pytest.warns(DesignWarning, match="axes"):
        agrees(read_patterns(index), FOUR)


def test_phase_origins_in_the_files(tmp_path):
    for k, place in enumerate(FOUR * pw.SPEED / 1e9):
        pw.write_ffs(tmp_path / f"a_[{k}].ffs", *GRID, fields(), position="{} {} {}".format(*place))
    agrees(read_patterns(str(tmp_path / "a_[*].ffs")), FOUR)


def test_feko_configurations_are_ports(tmp_path):
    path = tmp_path / "a.ffe"
    texts = [pw.write_ffe(path, *GRID, fields(p), configuration=f"P{k}").read_text() for k, p in enumerate(FOUR)]
    path.write_text("".join(texts))
    agrees(read_patterns(path), FOUR)
    with pytest.raises(InputError, match="P0, P1"):
        read_element(path)


def test_ports_come_in_numeric_order(tmp_path):
    names = [f"farfield (f=28.5) [{k}(1)]" for k in range(1, 11)]
    paths = [pw.write_cst(tmp_path / f"{n}.txt", *GRID, fields(p)) for n, p in zip(names, PLACES, strict=False)]
    array = read_patterns(sorted(paths))
    assert array.source.names == tuple(names)
    agrees(array, PLACES[:10])
    pw.write_cst(tmp_path / "farfield (f=30) [1(1)].txt", *GRID, fields())
    agrees(read_patterns(tmp_path, frequency=28.5e9), PLACES[:10])
    for frequency in (None, 29e9):
        with pytest.raises(InputError, match=r"f=28\.5, f=30"):
            read_patterns(tmp_path, frequency=frequency)


def test_names_that_are_not_numbered_keep_their_order(tmp_path):
    paths = [pw.write_ffs(tmp_path / n, *GRID, fields(p)) for n, p in zip("wsne", FOUR, strict=True)]
    agrees(read_patterns(paths), FOUR)


def test_stated_power_is_compared(tmp_path):
    power = pw.radiated(*GRID, fields())
    read_element(pw.write_ffs(tmp_path / "a", *GRID, fields(), power=1.1 * power))
    with pytest.warns(DesignWarning, match=r"4\.. times"):
        read_element(pw.write_ffs(tmp_path / "a", *GRID, fields(), power=power / 4))
    for name in ("i.xml", "i.json"):
        file = pw.write_ffd(tmp_path / "a.ffd", *GRID, fields())
        with pytest.warns(DesignWarning, match=r"4\.. times"):
            read_patterns(pw.write_index(tmp_path / name, "a", [file], FOUR[:1], power=power / 4))


def test_directivity_loses_the_levels_between_ports(tmp_path):
    for k, place in enumerate(FOUR):
        pw.write_cst(tmp_path / f"{k}.txt", *GRID, fields(place), total="Dir.", unit="dBi")
    with pytest.warns(DesignWarning, match="levels between"):
        read_patterns(tmp_path)


def test_sets_that_do_not_belong_together(tmp_path):
    first = pw.write_ffs(tmp_path / "1.ffs", *GRID, fields())
    for other, message in [
        (pw.write_ffs(tmp_path / "2.ffs", *GRID, fields(), (2e9,)), "2 GHz"),
        (pw.write_ffs(tmp_path / "3.ffs", GRID[0][:4], GRID[1], fields()[:, :4]), "grid"),
        (pw.write_ffd(tmp_path / "4.ffd", *GRID, fields()), "one format"),
        (first, "twice"),
    ]:
        with pytest.raises(InputError, match=message):
            read_patterns([first, other])
    for paths in ([], None, 3, [3], tmp_path / "*.none"):
        with pytest.raises(InputError):
            read_patterns(paths)


def test_a_port_is_never_dropped_from_a_folder(tmp_path):
    pw.write_ports(tmp_path, FOUR, "ffs", with_phase=True, **COARSE)
    (tmp_path / "port_2.ffs").write_text("")
    with pytest.raises(InputError, match="port_2"):
        read_patterns(tmp_path)


@pytest.mark.parametrize("name", ["eep.txt", "meta.xml", "meta.json"])
def test_damaged_indexes_are_read_rightly_or_refused(tmp_path, name):
    index = pw.write_ports(tmp_path, FOUR[:2], "ffd", with_phase=False, index=name, **COARSE)
    whole = index.read_text()
    for at in np.random.default_rng(3).integers(len(whole), size=25):
        for text in (whole[:at], whole[:at] + "?" + whole[at + 1 :]):
            index.write_text(text)
            try:
                array = read_patterns(index)
            except (InputError, DesignWarning):
                continue
            agrees(array, FOUR[:2])
