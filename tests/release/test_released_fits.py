"""Fits saved by commit 82489cc, in format 1, open whole. The oracle is the raw archive."""

import json
from pathlib import Path

import numpy as np
import pytest

import mmsbkit as mk
from tests.release import surface


def assert_holds(value, stored, arrays):
    """Check a loaded value against its form in the header, and take its arrays out of `arrays`."""
    match stored:
        case {"array": name}:
            np.testing.assert_array_equal(value, arrays.pop(name), strict=True)
        case {"dict": pairs}:
            for key, item in pairs:
                assert_holds(value[key], item, arrays)
        case {"tuple": items} | [*items]:
            assert type(value) is (list if isinstance(stored, list) else tuple)
            for loaded, item in zip(value, items, strict=True):
                assert_holds(loaded, item, arrays)
        case {"float": text}:
            assert repr(value) == text
        case _:
            assert type(value) is type(stored) and value == stored


@pytest.mark.parametrize("saved_again", [False, True], ids=["released", "saved again"])
@pytest.mark.parametrize("estimator", surface.ESTIMATORS)
def test_saved_fits_open_whole(estimator, saved_again, tmp_path):
    path = Path(__file__).with_name("fits") / f"{estimator}.npz"
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("mmsbkit_fit").tobytes())
    assert (header["version"], header["mmsbkit"]) == (1, "0.1.0")

    fit = mk.load(path)
    if saved_again:
        fit.save(tmp_path / "again.npz")
        fit = mk.load(tmp_path / "again.npz")

    assert (fit.method, fit.seed) == (header["method"], header["seed"])
    nodes = header["nodes"] if "nodes" in header else arrays.pop("nodes").tolist()
    assert fit.nodes.tolist() == nodes
    theta, B, rho = arrays.pop("theta"), arrays.pop("B"), arrays.pop("rho").item()
    weights = arrays.pop("degree_weights", None)
    np.testing.assert_array_equal(fit.theta, theta, strict=True)
    np.testing.assert_array_equal(fit.B, B, strict=True)
    np.testing.assert_array_equal(fit.params.degree_weights, weights, strict=True)
    assert fit.rho == rho
    assert_holds(fit.info, header["info"], arrays)
    assert not arrays

    scale = 1 if weights is None else weights[0] * weights[1]
    expected = min(1, rho * scale * theta[0] @ B @ theta[1])
    assert fit.predict([nodes[:2]])[0] == pytest.approx(expected, rel=1e-4)
    assert fit.to_frame().index.tolist() == nodes and len(fit.to_sets()) == fit.k == surface.K
    assert repr(fit)
