"""Fits saved by each release open whole. The oracle is the raw archive."""

import json

import numpy as np
import pytest

import mmsbkit as mk
from tests.release import surface

SAVED = sorted(path for release in surface.RELEASES for path in release.glob("fits/*.npz"))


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
        case {"objects": items}:
            assert_holds(value.ravel().tolist(), items, arrays)
        case {"float": text}:
            assert repr(value) == text
        case _:
            assert type(value) is type(stored) and value == stored


@pytest.mark.parametrize("saved_again", [False, True], ids=["released", "saved again"])
@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parts[-3]} {path.stem}")
def test_saved_fits_open_whole(path, saved_again, tmp_path):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("mmsbkit_fit").tobytes())

    fit = mk.load(path)
    if saved_again:
        fit.save(tmp_path / "again.npz")
        fit = mk.load(tmp_path / "again.npz")

    assert (fit.method, fit.seed) == (header["method"], header["seed"])
    assert fit.kind == header.get("kind", "undirected")
    nodes = header["nodes"] if "nodes" in header else arrays.pop("nodes").tolist()
    assert fit.nodes.tolist() == nodes
    assert fit.target_nodes.tolist() == list(arrays.pop("target_nodes", nodes))
    stored = {name: arrays.pop(name, None) for name in fit.params._fields}
    for name, value in stored.items():
        np.testing.assert_array_equal(getattr(fit.params, name), value, strict=np.ndim(value) > 0)
    assert_holds(fit.info, header["info"], arrays)
    assert not arrays

    weights, others = stored["degree_weights"], stored.get("target_weights")
    scale = 1 if weights is None else weights[0] * (weights if others is None else others)[1]
    mean = stored["rho"] * scale * stored["theta"][0] @ stored["B"] @ fit.target_theta[1]
    assert fit.predict([nodes[:2]], weights=True)[0] == pytest.approx(mean, rel=1e-4)
    assert 0 <= fit.predict([nodes[:2]])[0] <= 1
    assert fit.to_frame().index.tolist() == nodes
    assert len(fit.to_sets()) == len(fit.communities()) == fit.k == surface.K
    assert repr(fit)


def test_both_formats_are_pinned():
    headers = (json.loads(np.load(path)["mmsbkit_fit"].tobytes()) for path in SAVED)
    assert {header["version"] for header in headers} == {1, 2}
