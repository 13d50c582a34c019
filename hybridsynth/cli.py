"""The `hybridsynth` command. Each command imports what it needs within `main`, where Ctrl-C is handled."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn, TextIO

import hybridsynth as hs

SUCCESS = 0
NOT_MET = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    console = _Console()
    problem = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hs.DesignWarning)
        try:
            options = _parser().parse_args(argv)
            problem = options.command(options, console)
            status = NOT_MET if problem else SUCCESS
        except SystemExit as stop:  # --help and --version
            console.say("", end="")
            return int(stop.code or 0)
        except KeyboardInterrupt:
            status = INTERRUPTED
            problem = "Interrupted."
        except (hs.InfeasibleError, hs.SolverError) as error:
            status = NOT_MET
            problem = str(error)
        except (hs.InputError, OSError) as error:
            status = BAD_INPUT
            problem = str(error)
        except MemoryError:
            status = BAD_INPUT
            problem = "Out of memory. Use fewer elements or directions."
        except Exception as error:
            status = BAD_INPUT
            problem = f"Unexpected {type(error).__name__}: {error}. Please report this, with the spec."
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if message not in console.said:  # a summary holds its design's own warnings
            console.complain(f"warning: {message}")
    if problem:
        console.complain(f"hybridsynth: {problem}")
    return status


def _run(options: argparse.Namespace, console: _Console) -> str | None:
    """Each command returns what was not met, or None."""
    from .files import as_path
    from .spec import results
    from .spec.document import load
    from .spec.folder import prepare

    spec = load(options.spec)
    folder = as_path(options.out)
    prepare(spec, folder)
    result = spec.solve()
    console.say(str(result))
    trials = hs.tolerance(result, **spec.steps["tolerance"]) if "tolerance" in spec.steps else None
    if trials is not None:
        console.say(str(trials))
    console.say("Wrote " + ", ".join(str(folder / name) for name in results.write(spec, result, trials, folder)))
    if isinstance(result, hs.Design):
        return _missed(result)
    if isinstance(result, hs.FilterBank):
        return None if result.met else f"The filters miss a mask by {-result.margin_db:.2f} dB."
    if failed := [error for error in result.errors if error is not None]:
        return f"{len(failed)} of {len(result.beams)} beams failed. The first: {failed[0]}"
    return next(filter(None, map(_missed, result.designs)), None)


def _check(options: argparse.Namespace, console: _Console) -> str | None:
    from .spec.document import load
    from .spec.judging import judge

    designs = judge(load(options.spec, needs_weights=False), hs.read_weights(options.weights))
    for design in designs:
        console.say(str(design))
    return next(filter(None, map(_missed, designs)), None)


def _example(options: argparse.Namespace, console: _Console) -> None:
    from .spec import cases

    console.say(cases.listing() if options.name is None else cases.text_of(options.name).rstrip())


def _missed(design: hs.Design) -> str | None:
    return None if design.met else f"The weights {design.result.verdict.fault}."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise hs.InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hybridsynth",
        description="Design and check weights for antenna and microphone arrays.",
        epilog="The exit status is 0 for success, 1 for a requirement that is not met, and 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"hybridsynth {hs.__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,check,example}")
    run = commands.add_parser("run", help="design from a spec; write weights.csv, result.json and report.html")
    run.add_argument("spec", metavar="SPEC", help="a TOML file")
    run.add_argument("--out", default=".", metavar="DIR", help="the folder for the results (default: this one)")
    run.set_defaults(command=_run)
    check = commands.add_parser("check", help="judge weights against a spec, over its continuous regions")
    check.add_argument("spec", metavar="SPEC", help="a TOML file")
    check.add_argument("weights", metavar="WEIGHTS", help="a table, or a .npz, .npy or .mat file")
    check.set_defaults(command=_check)
    example = commands.add_parser("example", help="list the reference cases, or print one as a spec")
    example.add_argument("name", nargs="?", metavar="NAME", help="such as square-32")
    example.set_defaults(command=_example)
    return parser


class _Console:
    """Output that survives a closed pipe and a terminal with few characters."""

    def __init__(self) -> None:
        self.said = ""

    def say(self, text: str, end: str = "\n") -> None:
        self.said += text
        _write(sys.stdout, text + end)

    def complain(self, text: str) -> None:
        with contextlib.suppress(OSError):
            _write(sys.stderr, text + "\n")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes again at exit, and would complain then.
        with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise
