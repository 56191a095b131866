"""The cache, in fresh processes, with a command that compiles one tiny program."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from mmsbkit.cli import commands, main

def demo(arguments):
    import jax, numpy as np
    hits = []
    jax.monitoring.register_event_listener(lambda event, **_: hits.append("cache_hits" in event))
    def double(x):
        return 2 * x
    assert jax.jit(double)(np.ones(3)).tolist() == [2, 2, 2]
    print("hit" if any(hits) else "miss", end="")
    return True

commands.demo = demo
sys.exit(main(["demo", *sys.argv[1:]]))
"""


@pytest.fixture
def run(tmp_path):
    """Runs the command; gives "hit" or "miss", followed by anything on stderr."""
    base = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    base |= {"XDG_CACHE_HOME": str(tmp_path / "home")}
    base |= {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def command(*flags, before="", **variables):
        environment = base | {name: str(value) for name, value in variables.items()}
        words = [sys.executable, "-c", before + SCRIPT, *flags]
        done = subprocess.run(words, env=environment, capture_output=True, text=True, check=True)
        return done.stdout + done.stderr

    return command


def entries(folder):
    return list(folder.rglob("jit_double-*-cache"))


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "JAX_COMPILATION_CACHE_DIR"])
def test_a_truncated_entry_is_repaired_by_the_run_that_meets_it(run, tmp_path, variable):
    place = {variable: tmp_path / "chosen"}
    assert run(**place) == "miss"
    (entry,) = entries(tmp_path / "chosen")
    entry.write_bytes(entry.read_bytes()[:100])
    (other := entry.with_name("jit_other-0-cache")).write_bytes(b"another program")
    assert run(**place) == "miss"
    assert run(**place) == "hit"
    assert other.exists() and not (tmp_path / "home").exists()


def test_an_entry_that_cannot_be_repaired_is_reported(run, tmp_path):
    run()
    (entry,) = entries(tmp_path)
    entry.unlink()
    entry.mkdir()
    assert run().startswith("missmmsbkit: warning: Error reading persistent compilation cache")


@pytest.mark.parametrize("before", ["", "import jax"])
def test_our_own_variable_comes_first(run, tmp_path, before):
    run(before=before, MMSBKIT_CACHE=tmp_path / "ours", JAX_COMPILATION_CACHE_DIR=tmp_path / "jax")
    assert entries(tmp_path) == entries(tmp_path / "ours") != []


def test_no_cache_means_none(run, tmp_path):
    assert run("--no-cache", JAX_COMPILATION_CACHE_DIR=tmp_path / "jax") == "miss"
    assert entries(tmp_path) == []


def test_enabling_does_not_import_jax(python, tmp_path):
    script = "import sys, mmsbkit.cli.cache as cache; cache.enable(); print('jax' in sys.modules)"
    assert python("-c", script, MMSBKIT_CACHE=str(tmp_path)).stdout.strip() == "False"
