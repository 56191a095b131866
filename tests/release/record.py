"""Wrote interface.json and fits/, with commit 82489cc of the package on the path.

It shows where they came from. They are never written again: a later release gets files of its own.
"""

import json
from pathlib import Path

import mmsbkit as mk
from tests.release import surface

METHODS = ("to_frame", "to_sets", "predict", "transform", "save")


def record(folder):
    modules = ("baselines", "metrics", "plot", "spectral")
    names = mk.__all__ + [
        f"{each}.{name}" for each in modules for name in getattr(mk, each).__all__
    ]
    unsigned = {*modules, "Graph", "FitWarning", "InputWarning"}
    signed = [name for name in names if name not in unsigned]
    signed += [f"Fit.{name}" for name in METHODS] + ["Graph.to_scipy"]
    fits = {name: surface.estimate(name) for name in surface.ESTIMATORS}
    sections = {
        "exports": {"mk": mk.__all__} | {each: getattr(mk, each).__all__ for each in modules},
        "arguments": {name: surface.arguments(surface.find(name)) for name in signed},
        "attributes": {
            name: [each for each in dir(make()) if each[0] != "_" and not hasattr(tuple, each)]
            for name, make in surface.RESULTS.items()
        },
        "flags": {command: surface.flags(command) for command in surface.COMMANDS},
        "info": {name: sorted(fit.info) for name, fit in fits.items()},
        "trace": {
            name: sorted(fit.info["trace"])
            for name, fit in fits.items()
            if isinstance(fit.info.get("trace"), dict)
        },
    }

    def lines(section):
        return ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in section.items())

    text = ",\n".join(
        f' "{title}": {{\n{lines(section)}\n }}' for title, section in sections.items()
    )
    (folder / "interface.json").write_text(f"{{\n{text}\n}}\n")
    for name, fit in fits.items():
        fit.save(folder / "fits" / f"{name}.npz")


if __name__ == "__main__":
    assert mk.__version__ == "0.1.0"
    record(Path(__file__).parent)
