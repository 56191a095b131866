"""Programs written against any release keep working. The interface may only grow."""

import json

import pytest

import mmsbkit as mk
from tests.release import surface

PINS = {each.name: json.loads((each / "interface.json").read_text()) for each in surface.RELEASES}
FREE_DEFAULTS = {("select_k", "method")}
"""Defaults that mean "the best there is". Their released values must stay accepted."""


def pinned(section):
    """Runs a test for each `name` in that section of each release's `pin`."""
    cases = {f"{at} {name}": (pin, name) for at, pin in PINS.items() for name in pin[section]}
    return pytest.mark.parametrize(("pin", "name"), cases.values(), ids=cases)


@pinned("exports")
def test_names_are_exported(pin, name):
    owner, names = mk if name == "mk" else surface.find(name), pin["exports"][name]
    assert [each for each in names if each not in owner.__all__ or not hasattr(owner, each)] == []


def test_warnings_can_be_filtered_as_before():
    assert issubclass(mk.FitWarning, UserWarning) and issubclass(mk.InputWarning, UserWarning)


@pinned("arguments")
def test_arguments_keep_their_names_kinds_order_and_defaults(pin, name):
    def settled(arguments):
        return [
            [each, kind, default is not None if (name, each) in FREE_DEFAULTS else default]
            for each, kind, default in arguments
        ]

    released = settled(pin["arguments"][name])
    current = settled(surface.arguments(surface.find(name)))
    positional = [argument for argument in released if argument[1] != "KEYWORD_ONLY"]
    assert current[: len(positional)] == positional
    assert [argument for argument in released if argument not in current] == []
    added = [argument for argument in current if argument not in released]
    assert [each for each, kind, default in added if default is None and "VAR" not in kind] == []


@pytest.mark.parametrize("method", ["bethe_hessian", "usvt", "cross_validation"])
def test_select_k_accepts_its_methods(method):
    choice = mk.select_k(surface.graph(), method=method, max_k=4)
    assert (choice.method, choice.k) == (method, surface.K)


@pinned("attributes")
def test_results_keep_their_attributes(pin, name):
    made = surface.RESULTS[name]()
    assert [each for each in pin["attributes"][name] if not hasattr(made, each)] == []


@pinned("info")
def test_info_keeps_its_keys(pin, name):
    fit = surface.estimate(name)
    assert isinstance(fit, mk.Fit) and fit.theta.shape == (surface.N, surface.K)
    assert [key for key in pin["info"][name] if key not in fit.info] == []
    assert [each for each in pin["trace"].get(name, []) if each not in fit.info["trace"]] == []


@pinned("flags")
def test_commands_keep_their_flags(pin, name):
    current = surface.flags(name)
    assert {flag: current.get(flag) for flag in pin["flags"][name]} == pin["flags"][name]


@pytest.mark.parametrize(
    "line",
    [
        "fit absent.csv",
        "fit absent.csv -k 3 -o a.csv -o a.npz --plot",
        *(f"fit absent.csv --method {name}" for name in ("fit", "geonmf", "svi", "Mixed-SCORE")),
        *(f"fit absent.csv --method {name}" for name in PINS["82489cc"]["exports"]["baselines"]),
        "score absent.csv truth.csv",
        "select-k absent.csv --method usvt",
        "sample absent.csv -k 3 -o posterior.nc --nodes a b",
    ],
)
def test_command_lines_get_as_far_as_their_file(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output = surface.run(*line.split())
    assert status == 1 and "absent.csv" in output


def test_version_and_bad_usage():
    assert surface.run("--version") == (0, f"mmsbkit {mk.__version__}\n")
    assert surface.run("fit")[0] == 2
