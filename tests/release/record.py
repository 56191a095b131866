"""Pins a release: `python -m tests.release.record COMMIT`, with that commit's package on the path.

It writes interface.json and fits/ into a folder named after the commit, once and never again.
"""

import inspect
import json
import sys
from pathlib import Path

import mmsbkit as mk
from tests.release import surface


def methods(name):
    members = inspect.getmembers(surface.find(name), inspect.isfunction)
    return [f"{name}.{each}" for each, _ in members if each[0] != "_"]


def record(folder):
    modules = ("baselines", "metrics", "plot", "spectral")
    names = mk.__all__ + [
        f"{each}.{name}" for each in modules for name in getattr(mk, each).__all__
    ]
    unsigned = {*modules, "Graph", "FitWarning", "InputWarning"}
    signed = [name for name in names if name not in unsigned]
    signed += methods("Fit") + methods("Graph")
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
    (folder / "fits").mkdir(parents=True)
    (folder / "interface.json").write_text(f"{{\n{text}\n}}\n")
    for name, fit in fits.items():
        fit.save(folder / "fits" / f"{name}.npz")


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
