"""Programs written against commit 82489cc keep working. The interface may only grow."""

import json
from pathlib import Path

import pytest

import mmsbkit as mk
from tests.release import surface

PIN = json.loads(Path(__file__).with_name("interface.json").read_text())
FREE_DEFAULTS = {("select_k", "method")}
"""Defaults that mean "the best there is". Their released values must stay accepted."""


@pytest.mark.parametrize("module", PIN["exports"])
def test_names_are_exported(module):
    owner = mk if module == "mk" else surface.find(module)
    names = PIN["exports"][module]
    assert [name for name in names if name not in owner.__all__ or not hasattr(owner, name)] == []


def test_warnings_can_be_filtered_as_before():
    assert issubclass(mk.FitWarning, UserWarning) and issubclass(mk.InputWarning, UserWarning)


@pytest.mark.parametrize("name", PIN["arguments"])
def test_arguments_keep_their_names_kinds_order_and_defaults(name):
    def settled(arguments):
        return [
            [each, kind, default is not None if (name, each) in FREE_DEFAULTS else default]
            for each, kind, default in arguments
        ]

    released = settled(PIN["arguments"][name])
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


@pytest.mark.parametrize("result", PIN["attributes"])
def test_results_keep_their_attributes(result):
    made = surface.RESULTS[result]()
    assert [name for name in PIN["attributes"][result] if not hasattr(made, name)] == []


@pytest.mark.parametrize("estimator", PIN["info"])
def test_info_keeps_its_keys(estimator):
    fit = surface.estimate(estimator)
    assert isinstance(fit, mk.Fit) and fit.theta.shape == (surface.N, surface.K)
    assert [key for key in PIN["info"][estimator] if key not in fit.info] == []
    columns = PIN["trace"].get(estimator, [])
    assert [column for column in columns if column not in fit.info["trace"]] == []


@pytest.mark.parametrize("command", PIN["flags"])
def test_commands_keep_their_flags(command):
    current = surface.flags(command)
    assert {flag: current.get(flag) for flag in PIN["flags"][command]} == PIN["flags"][command]


@pytest.mark.parametrize(
    "line",
    [
        "fit absent.csv",
        "fit absent.csv -k 3 -o a.csv -o a.npz --plot",
        *(f"fit absent.csv --method {name}" for name in ("fit", "geonmf", "svi", "Mixed-SCORE")),
        *(f"fit absent.csv --method {name}" for name in PIN["exports"]["baselines"]),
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
