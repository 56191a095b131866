import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from mmsbkit.cli import main, parser
from mmsbkit.refinement import cavity
from mmsbkit.result.draws import import_arviz


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds edges.csv and truth.csv; gives status, out and err."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MMSBKIT_CACHE", "off")

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    assert (
        command("simulate -n 300 -k 2 --rho 0.5 --beta 1 0.8 -o edges.csv --truth truth.csv")[0]
        == 0
    )
    return command


def test_fit_writes_every_output_and_score_reads_them(run, tmp_path):
    status, out, _ = run("fit edges.csv -o m.csv -o fit.npz -o g.gexf --plot")
    assert status == 0 and "Chose k = 2" in out
    graph, truth = mk.simulate(300, 2, B=np.diag([1, 0.8]), rho=0.5)
    np.testing.assert_array_equal(mk.load("fit.npz").theta, mk.fit(graph, 2).theta)
    assert nx.read_gexf("g.gexf").number_of_edges() == graph.n_edges
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    error = mk.metrics.relative_error(mk.load("fit.npz"), truth)
    for estimate in ("m.csv", "fit.npz"):
        assert f"relative error    {error:.4f}" in run(f"score {estimate} truth.csv")[1]


def test_methods(run):
    assert set(parser.BASELINES) == set(mk.baselines.__all__)
    for method in ("geonmf", "Mixed-SCORE"):
        status, out, _ = run(f"fit edges.csv -k 2 --method {method}")
        assert status == 0 and f"Fit({method.lower().replace('-', '_')}" in out


def test_select_k(run):
    assert run("select-k edges.csv")[1].startswith("k = 2, by levels")


def test_sample_writes_what_arviz_opens(run):
    status, _, err = run(
        "sample edges.csv -k 2 --draws 5 --warmup 5 --chains 2 --nodes 4 9 -o p.nc"
    )
    assert status == 0 and "mmsbkit: warning: 5 draws are too few" in err
    theta = import_arviz().from_netcdf("p.nc").posterior["theta"]
    assert theta.shape == (2, 5, 2, 2) and theta["node"].to_numpy().tolist() == [4, 9]


def test_ctrl_c_keeps_the_unfinished_fit(run, interrupt):
    interrupt(cavity, "step", after=1)
    assert run("fit edges.csv -k 2 -o fit.npz")[0] == 130
    assert not mk.load("fit.npz").info["finished"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit missing.csv -k 2", "missing.csv"),
        ("fit edges.csv -k 0", "k must"),
        ("fit edges.csv -k two", "invalid int"),
        ("fit edges.csv -k 2 -o edges.csv", "overwrite"),
        ("fit missing.csv -k 2 -o nowhere/m.csv", "nowhere"),
        ("fit missing.csv -k 2 --plot figure.txt", "figure.txt"),
        ("simulate -n 9 -k 2 --rho 2 -o x.csv", "above 1"),
        ("select-k edges.csv --method guess", "method must"),
    ],
)
def test_an_error_is_one_line(run, line, cause):
    status, _, err = run(line)
    assert status and cause in err and err.count("\n") == 1


def test_a_closed_pipe_ends_the_command_quietly(tmp_path):
    command = [sys.executable, "-m", "mmsbkit", "simulate", "-n", "400", "-k", "2", "--no-cache"]
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [*command, "-o", tmp_path / "e.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


def test_help_does_not_import_jax(python):
    result = python("-X", "importtime", "-m", "mmsbkit", "--help")
    assert "select-k" in result.stdout and "mmsbkit.cli" in result.stderr
    assert "jax" not in result.stderr and "numpy" not in result.stderr


def test_importing_changes_no_setting_and_defers_heavy_libraries(python):
    script = """
import sys, jax
before = dict(jax.config.values)
from mmsbkit import *
assert all(jax.config.values[name] == value for name, value in before.items())
print(sorted({"arviz", "pandas", "networkx", "matplotlib"} & set(sys.modules)))
"""
    assert python("-c", script).stdout.strip() == "[]"


@pytest.mark.slow
def test_the_cache_is_reused_and_its_failure_is_harmless(run, python, tmp_path):
    # Left to itself, the command compiles nothing for a graph this small.
    compiled = """
import functools, runpy, mmsbkit as mk
mk.geonmf = functools.partial(mk.geonmf, backend="jax")
runpy.run_module("mmsbkit", run_name="__main__")
"""

    def fit(cache):
        command = ["-c", compiled, "fit", "edges.csv", "-k", "2", "--method", "geonmf"]
        return python(*command, MMSBKIT_CACHE=str(cache), JAX_LOG_COMPILES="1")

    first, hit = fit(tmp_path / "cache"), "cache hit for 'jit_geonmf_kernel'"
    assert hit not in first.stderr and hit in fit(tmp_path / "cache").stderr
    for entry in (tmp_path / "cache").glob("*/*"):
        entry.write_bytes(b"broken")
    assert fit(tmp_path / "cache").stdout == fit(tmp_path / "edges.csv").stdout == first.stdout
