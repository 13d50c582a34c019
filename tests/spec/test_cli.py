"""The command, as a user runs it."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pattern_writers
import pytest

import hybridsynth as hs
from hybridsynth.cli import main

ROOT = Path(__file__).parents[2]
LINE = "array = { linear = 16 }\n"
MINIMAX = f'{LINE}method = "minimax"\nsidelobes = {{ outside = 10 }}\n'
START = "weights = { chebyshev = -25, steer = 10 }\n"
NULLS = f'{LINE}method = "place_nulls"\n{START}nulls = {{ points = [35, -50] }}\n'
MASK = "masks = { region = { outside = 10 }, max_db = -22 }\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "report" not in request.node.name:  # drawing takes far longer than these small designs
        monkeypatch.setattr(hs, "write_report", lambda design, path: path.touch())


def run(text, *more):
    Path("a.toml").write_text(text, encoding="utf-8")
    return main(["run", "a.toml", *more])


def check(text, weights):
    Path("a.toml").write_text(text)
    np.save("w.npy", weights)
    return main(["check", "a.toml", "w.npy"])


def result(folder="."):
    return json.loads(Path(folder, "result.json").read_text(), parse_constant=pytest.fail)


def test_an_example_runs_and_leaves_weights_figures_and_a_report(capsys):
    assert main(["example", "line-64"]) == 0
    assert run(capsys.readouterr().out, "--out", "deep/er") == 0
    said, figures = capsys.readouterr(), result("deep/er")
    assert f"{figures['sidelobe_db']:.3f} dB" in said.out and not said.err
    assert (figures["format"], figures["margin_db"], figures["excess_db"]) == (1, None, None)
    level = oracles.peak_db(hs.Array.linear(64).positions, hs.read_weights("deep/er/weights.csv"), (3, 90))
    assert level == pytest.approx(figures["sidelobe_db"], abs=0.005)
    assert "<html" in Path("deep/er/report.html").read_text(encoding="utf-8")


def test_examples_are_listed(capsys):
    assert main(["example"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}
    assert lines.keys() == {file.stem for file in ROOT.glob("reference_cases/*.toml")}
    assert "Needs a file" in lines["station-256"] and "Needs" not in lines["square-32"]


@pytest.mark.parametrize(
    "text",
    [
        MINIMAX + "beam = 20\nband = [0.97, 1.03]\nlimits = { amplitude_only = true, bounds = [0.4, 1.4] }",
        MINIMAX + "beam = 5\nlimits = { groups = [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7], off = [0, 1] }",
        MINIMAX + "limits = { dynamic_range_db = 6, min_efficiency = 0.95 }",
        MINIMAX.replace("linear = 16", "rectangular = [6, 6]").replace("10", "25") + "scan = 20",
        MINIMAX.replace("minimax", "monopulse").replace("10", "15") + "beam = 10",
        f'{LINE}method = "max_gain"\nnoise = "isotropic"\n{MASK}',
        f'{LINE}method = "sparsify"\nmin_spacing = 0.5\n{MASK}',
        f'{LINE}method = "control_masks"\n{MASK}',
        NULLS,
        NULLS + 'joint = true\nnorm = "l1"',
        NULLS + "limits = { phase_only = true }",
        MINIMAX + "beam = 10\nquantize = { phase_bits = 7, amplitude_step_db = 0.25 }",
        NULLS.replace("place_nulls", "control_points").replace("nulls", "points") + "levels_db = [-40, -50]",
        NULLS.replace("place_nulls", "check").replace("nulls =", "masks.max_db = -20\nmasks.region ="),
    ],
)
def test_check_agrees_with_run(text, capsys):
    def figures():
        return [line for line in capsys.readouterr().out.splitlines() if line.split()[0] in ("sidelobes", "margin")]

    assert run(text) == 0
    ran = figures()
    assert main(["check", "a.toml", "weights.csv"]) == 0
    assert figures()[: len(ran)] == ran


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{LINE}method = "check"\n{MASK}', "miss mask 1"),
        (NULLS, "miss nulls"),
        (NULLS + "joint = true", "miss joint nulls"),
        (MINIMAX + "limits = { off = [3] }", "off: element 3"),
        (MINIMAX + "limits = { bounds = [0, 1.2] }", "bounds: element 15"),
        (MINIMAX + "beam = 1\nlimits = { amplitude_only = true }", "amplitude_only"),
        (MINIMAX + "limits = { dynamic_range_db = 6 }", "dynamic_range_db: 6.02"),
        (MINIMAX + "limits = { min_efficiency = 0.99 }", "min_efficiency"),
        (MINIMAX + "limits = { phase_only = true }", "phase_only"),
        (MINIMAX + f"limits = {{ groups = {[0, 1] * 8} }}", "groups"),
        (f'{LINE}method = "sparsify"\nmin_spacing = 0.6\n{MASK.replace("22", "5")}', "min_spacing"),
    ],
)
def test_check_names_what_is_broken(text, message, capsys):
    assert check(text, 1e-6j * np.linspace(1, 2, 16)) == 1
    said = capsys.readouterr()
    assert "NOT MET" in said.out and message in said.err


def test_a_tolerance_study():
    assert run(NULLS + "[tolerance]\nphase = 2\ntrials = 5\nseed = 1") == 0
    assert len(result()["tolerance"]["margin_db"]) == 5 and result()["tolerance"]["pass_rate"] < 1


def test_a_beam_table_keeps_its_good_beams(capsys):
    text = f'{LINE}method = "max_gain"\n{MASK}'
    assert run(text + "beams = { start = -10, stop = 10, step = 10 }") == 0
    assert main(["check", "a.toml", "weights.csv"]) == 0
    assert run(text + '[beam_table]\nbeams = [[0, 0], [70, 0]]\ncheckpoint = "kept"') == 1
    assert "1 of 2 beams failed" in capsys.readouterr().err and Path("kept").exists()
    assert result()["designs"][0]["met"] and result()["designs"][1] is None and result()["errors"][1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["rnu"], "choose from"),
        (["run", "none.toml"], "none.toml does not exist"),
        (["run", "a.toml", "--out", "a.toml"], "Cannot make the folder"),
        (["check", "a.toml", "w.npy"], "3 weights.*16 elements"),
        (["example", "square32"], "Did you mean 'square-32'"),
    ],
)
def test_bad_input_is_one_message(arguments, message, capsys):
    Path("a.toml").write_text(MINIMAX)
    np.save("w.npy", np.ones(3))
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert all(part in line for part in message.split(".*"))


def test_an_infeasible_spec_leaves_no_results(capsys):
    assert run(f'{LINE}method = "max_gain"\n{MASK.replace("22", "60")}') == 1
    assert len(capsys.readouterr().err.splitlines()) == 1 and os.listdir() == ["a.toml"]


def test_an_input_is_never_overwritten(capsys):
    run(MINIMAX)
    before = Path("weights.csv").read_bytes()
    text = NULLS.replace("{ chebyshev = -25, steer = 10 }", '"./weights.csv"')
    assert run(text) == 2
    assert "--out" in capsys.readouterr().err and Path("weights.csv").read_bytes() == before
    assert run(text, "--out", "next") == 0


def test_a_warning_shows_once(capsys):
    assert run(MINIMAX.replace("16", "[11, 0.25]").replace("10", "15")) == 0
    said = "".join(capsys.readouterr())
    assert said.count("superdirective") == 1 and "DesignWarning" not in said


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2), (KeyError, 2)])
def test_no_traceback(error, status, monkeypatch, capsys):
    def stop(spec):
        raise error

    monkeypatch.setattr("hybridsynth.spec.document.Spec.solve", stop)
    assert run(MINIMAX) == status
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_an_ascii_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert run(MINIMAX, "--out", "größe") == 0


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "hybridsynth", "example"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"hybridsynth {hs.__version__}\n"


def test_a_null_on_real_hfss_ports_survives_the_export(data):
    ports = data.resolve() / "hfss_ffd/pyaedt_2x2"
    text = f"""
        method = "place_nulls"
        beam = [0, 0]
        weights = {{ steer = 0 }}
        nulls = {{ points = [[60, 40]] }}
        array = {{ patterns = '{ports}/pyaedt_antenna_metadata.json', frequency = 21e9, polarization = "y" }}
        write_weights = {{ path = "sources.csv", format = "hfss" }}
    """
    assert run(text) == 0
    assert main(["check", "a.toml", "sources.csv"]) == 0
    index = json.loads((ports / "pyaedt_antenna_metadata.json").read_text())["element_pattern"].values()

    def plain_sum(theta, phi):
        """The first block is 21 GHz, on a 5-degree grid from phi = -180, and lacks the position phase."""
        total, row = 0, theta // 5 * 73 + (phi + 180) // 5
        for weight, port in zip(hs.read_weights("sources.csv"), index, strict=True):
            fields = np.loadtxt(ports / port["file_name"], skiprows=4 + row, max_rows=1).view(complex)
            turns = oracles.vectors(theta, phi) @ np.array(port["location"], float) * 21e9 / 299792458
            total += weight * pattern_writers.ludwig3(phi, *fields)[1] * np.exp(2j * np.pi * turns)
        return total

    null, beam = plain_sum(60, 40), plain_sum(0, 0)
    assert oracles.db(null / beam) == pytest.approx(-60, abs=0.05)


@pytest.mark.parametrize("with_phase", [False, True])
def test_port_files_give_the_design_of_the_analytic_array(with_phase):
    def co(theta, phi):
        return pattern_writers.ludwig3(phi, *pattern_writers.patch(theta, phi))[0]

    array = hs.Array.rectangular(4, 4, element=co)
    expected = hs.minimax(array, hs.Outside(40), beam=(10, 30))
    pattern_writers.write_ports(Path("ports"), array.positions, "ffd", with_phase=with_phase, index="eep.txt")
    text = 'method = "minimax"\nbeam = [10, 30]\nsidelobes = { outside = 40 }\n'
    assert run(text + 'array = { patterns = "ports/eep.txt" }') == 0
    assert result()["sidelobe_db"] == pytest.approx(expected.sidelobe_db, abs=0.05)
    reached = hs.check(array, hs.read_weights("weights.csv"), hs.Mask(hs.Outside(40), 0), beam=(10, 30))
    assert -reached.margin_db == pytest.approx(expected.sidelobe_db, abs=0.05)


def test_an_element_from_a_file():
    pattern_writers.write_ports(Path("ports"), [[0, 0, 0]], "ffs", with_phase=False)
    assert run(MINIMAX.replace("linear = 16", 'linear = 16, element = "ports/port_1.ffs"')) == 0
