"""A Fit in a few lines, for a terminal and for a notebook."""

from html import escape
from typing import Any

import numpy as np

from mmsbkit._colours import community_colours
from mmsbkit.result.estimate import Estimate, uninformed_rows

_MAX_COMMUNITIES = 12
_MAX_B = 8
_MOSTLY = 0.9


def short_name(name: Any, most: int = 20) -> str:
    """A node's name cut to `most` characters, with any control characters spelled out."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name)[: most + 1])
    return text if len(text) <= most else f"{text[: most - 3]}..."


def text(fit: Estimate) -> str:
    """The summary as plain text.

    >>> import mmsbkit as mk
    >>> print(text(mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)).splitlines()[0])
    Fit(geonmf, 300 nodes, 2 communities)
    """
    return "\n  ".join([_title(fit), _facts(fit), *text_table(_table(fit)), *_notes(fit)])


def html(fit: Estimate) -> str:
    """The summary as HTML, with all text escaped.

    >>> import mmsbkit as mk
    >>> html(mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)).count("<tr>")
    3
    """
    header, *rows = ([escape(cell) for cell in row] for row in _table(fit))
    for row, colour in zip(rows, community_colours(fit.k)):
        row[0] = f'<span style="color:{colour}">&#9632;</span> {row[0]}'
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    notes = "".join(f"<p>{escape(note)}</p>" for note in _notes(fit))
    return (
        f"<div><p><strong>{escape(_title(fit))}</strong><br>{escape(_facts(fit))}</p>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}</div>"
    )


def _title(fit: Estimate) -> str:
    communities = "1 community" if fit.k == 1 else f"{fit.k} communities"
    return f"Fit({short_name(fit.method, 40)}, {len(fit.nodes):,} nodes, {communities})"


def _facts(fit: Estimate) -> str:
    info = fit.info
    state = "converged" if info.get("converged") else "NOT CONVERGED"
    state = state if info.get("finished", True) else "INTERRUPTED"
    if isinstance(count := info.get("iterations"), int | np.integer):
        state += f" after {count:,} iteration{'s' * int(count != 1)}"
    facts = [state, f"rho = {fit.rho:.3g}"]
    if info.get("alpha") is not None:
        facts.append(f"alpha0 = {np.broadcast_to(info['alpha'], fit.k).sum():.3g}")
    if fit.params.degree_weights is not None:
        facts.append("degree-corrected")
    return ", ".join([*facts, f"seed {fit.seed}"])


def _table(fit: Estimate) -> list[list[str]]:
    informed = np.flatnonzero(~uninformed_rows(fit))
    theta, weights = np.asarray(fit.theta)[informed], fit.params.degree_weights
    prominence = np.zeros(len(informed)) if weights is None else np.asarray(weights)[informed]
    leading = np.bincount(theta.argmax(axis=1), minlength=fit.k)
    columns = range(fit.k if fit.k <= _MAX_B else 0)
    affinities = [f"B[{c}]" for c in columns] or ["B within"]
    rows = [["community", "share", "leads", *affinities, "purest nodes"]]
    for c in range(min(fit.k, _MAX_COMMUNITIES)):
        shares = theta[:, c]
        top = np.flatnonzero(shares >= np.sort(shares)[-3:][:1].sum())
        purest = informed[top[np.lexsort((-prominence[top], -shares[top]))[:3]]]
        rows.append(
            [
                str(c),
                f"{shares.sum() / max(len(theta), 1):.1%}",
                f"{leading[c]:,}",
                *(f"{fit.B[c, other]:.2f}" for other in columns or [c]),
                ", ".join(map(short_name, fit.nodes[purest].tolist())),
            ]
        )
    return rows


def _notes(fit: Estimate) -> list[str]:
    uninformed = uninformed_rows(fit)
    notes = [f"... and {fit.k - _MAX_COMMUNITIES} more"] if fit.k > _MAX_COMMUNITIES else []
    if fit.k > 1 and not uninformed.all():
        mixed = (np.asarray(fit.theta).max(axis=1)[~uninformed] < _MOSTLY).mean()
        notes.append(f"{mixed:.0%} of nodes are mixed, with no membership of {_MOSTLY} or more.")
    if count := int(uninformed.sum()):
        nodes = "1 node is" if count == 1 else f"{count:,} nodes are"
        notes.append(f"{nodes} left at the prior mean for lack of data, and not counted above.")
    return notes


def text_table(rows: list[list[str]]) -> list[str]:
    """Lines in which every column but the last is set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]).rstrip() for row in rows]


def html_table(rows: list[list[str]]) -> str:
    """A table of cells that are already HTML. The first row is its header."""
    head = "".join(f"<th>{cell}</th>" for cell in rows[0])
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows[1:])
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
