"""The README, the manual and the notebooks run as printed."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

import mmsbkit as mk
from mmsbkit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.optimised] * ("bayesian" in path.stem))
    for path in sorted(ROOT.glob("notebooks/*.ipynb"))
]


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)


def test_readme_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MMSBKIT_CACHE", "off")
    names = {}
    exec("\n".join(blocks("python")), names)
    plt.close("all")
    assert mk.metrics.relative_error(names["fit"], names["truth"]) < 0.15
    commands = [line for line in "".join(blocks("sh")).splitlines() if line.startswith("mmsbkit ")]
    assert commands and not any(main(shlex.split(line, comments=True)[1:]) for line in commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_interface_page_names_every_export():
    text = (ROOT / "docs" / "interface.md").read_text()
    assert [name for name in mk.__all__ if f"`{name}" not in text] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.parametrize("path", NOTEBOOKS)
def test_notebooks_run_and_show_their_figures(path, tmp_path):
    def figures(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert not any("FitWarning" in output.get("text", "") for output in outputs)
        return sum("image/png" in output.get("data", {}) for output in outputs)

    notebook = nbformat.read(path, as_version=4)
    stored = figures(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    assert figures(notebook) == stored > 0
