"""The API reference. It follows the exported names, wherever their code lives."""

import inspect
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util.docutils import SphinxDirective

import mmsbkit as mk


class ResultTypes(SphinxDirective):
    """Documents the classes that exported functions return, but that are not exported."""

    def run(self) -> list[nodes.Node]:
        exported = [getattr(mk, name) for name in mk.__all__]
        for module in filter(inspect.ismodule, exported.copy()):
            exported += [getattr(module, name) for name in module.__all__]
        returned = [getattr(each, "__annotations__", {}).get("return") for each in exported]
        kinds = {
            kind.__name__: kind.__module__
            for kind in filter(inspect.isclass, returned)
            if kind.__module__.startswith("mmsbkit") and kind not in exported
        }
        lines = [f".. autoclass:: {kinds[name]}.{name}\n" for name in sorted(kinds)]
        return self.parse_text_to_nodes("\n".join(lines))


def hide_internal_modules(app: Sphinx, tree: nodes.document) -> None:
    if app.env.docname.endswith("reference/results"):
        for prefix in list(tree.findall(lambda node: node.tagname == "desc_addname")):
            prefix.parent.remove(prefix)


def hide_constructors(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, signature: str, returns: str
) -> tuple[str, None] | None:
    """Users build a Params. Other classes come from functions."""
    return ("", None) if what == "class" and thing is not mk.Params else None


def as_markup(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Turn a docstring into reStructuredText, in which formulas such as |A|_F need escapes."""
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()
    example = False
    for row, line in enumerate(lines):
        example = line.lstrip().startswith(">>>") or (example and bool(line.strip()))
        if not example:
            lines[row] = re.sub(
                r"(`[^`]*`)|[|*]|_\b", lambda found: found[1] or f"\\{found[0]}", line
            )
    # Napoleon as an extension would also take what precedes a colon in a field's text for its type.
    if what in ("function", "method", "class"):
        lines[:] = GoogleDocstring(lines, what=what).lines()


def setup(app: Sphinx) -> None:
    app.add_directive("result-types", ResultTypes)
    app.connect("autodoc-process-docstring", as_markup)
    app.connect("autodoc-process-signature", hide_constructors)
    app.connect("doctree-read", hide_internal_modules)
