"""A Fit in a few lines, for a terminal and for a notebook."""

from html import escape
from typing import Any

import numpy as np

from mmsbkit._colours import community_colours
from mmsbkit.model.params import general
from mmsbkit.result.estimate import NEARLY_PURE, Estimate
from mmsbkit.result.pair_effects import estimates
from mmsbkit.result.plan import UNDECIDED, Plan
from mmsbkit.result.sides import Side, sides

_MAX_COMMUNITIES = 12
_MAX_B = 8
_EMPTY = 0.5
"""A community whose memberships sum to less has no purest nodes to name."""


def short_name(name: Any, most: int = 20) -> str:
    """A name cut to `most` characters, with any control characters spelled out."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name)[: most + 1])
    return text if len(text) <= most else f"{text[: most - 3]}..."


def text(fit: Estimate) -> str:
    """The summary as plain text.

    >>> import mmsbkit as mk
    >>> print(text(mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)).splitlines()[0])
    Fit(geonmf, 300 nodes, 2 communities)
    """
    lines = [_title(fit), *_facts(fit)]
    for _, table, notes in _parts(fit):
        lines += text_table(table) + notes
    return "\n  ".join(lines)


def html(fit: Estimate) -> str:
    """The summary as HTML, with all text escaped.

    >>> import mmsbkit as mk
    >>> html(mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)).count("<tr>")
    3
    """
    facts = "<br>".join(map(escape, _facts(fit)))
    parts = [f"<p><strong>{escape(_title(fit))}</strong><br>{facts}</p>"]
    for side, table, notes in _parts(fit):
        cells = [[escape(cell) for cell in row] for row in table]
        for row, colour in zip(cells[1:], community_colours(len(side.communities))):
            row[0] = f'<span style="color:{colour}">&#9632;</span> {row[0]}'
        parts += [html_table(cells), *(f"<p>{escape(note)}</p>" for note in notes)]
    return f"<div>{''.join(parts)}</div>"


def _parts(fit: Estimate) -> list[tuple[Side, list[list[str]], list[str]]]:
    """For each side, a table with a header and the notes that follow it."""
    first, *others = both = sides(fit)
    found = [(first, _table(first, _affinities(fit, both[-1])), _notes(first))]
    return found + [(side, _table(side, {}), _notes(side)) for side in others]


def _title(fit: Estimate) -> str:
    nodes = f"{len(fit.nodes):,}" + f" by {len(fit.target_nodes):,}" * (fit.kind == "bipartite")
    ks = " by ".join(str(len(side.communities)) for side in sides(fit))
    communities = "1 community" if ks == "1" else f"{ks} communities"
    kind = f"{fit.kind}, " * (fit.kind != "undirected")
    if count := len(fit.info.get("layers", ())):
        kind += f"{count} {'time' if fit.info['time'] else 'layer'}{'s' * (count > 1)}, "
    return f"Fit({short_name(fit.method, 40)}, {kind}{nodes} nodes, {communities})"


def _facts(fit: Estimate) -> list[str]:
    info = fit.info
    state = "converged" if info.get("converged") else "NOT CONVERGED"
    state = state if info.get("finished", True) else "INTERRUPTED"
    if isinstance(count := info.get("iterations"), int | np.integer):
        state += f" after {count:,} iteration{'s' * int(count != 1)}"
    facts = [state, f"rho = {fit.rho:.3g}"]
    alphas = [info.get(name) for name in ("alpha", "target_alpha")]
    totals = [np.broadcast_to(a, k).sum() for a, k in zip(alphas, fit.B.shape) if a is not None]
    if totals:
        facts.append(f"alpha0 = {' and '.join(f'{total:.3g}' for total in totals)}")
    if (params := general(fit.params)).dispersion is not None:
        unit = f" in units of {params.unit:.3g}" * bool(params.unit != 1)
        facts.append(f"weights of dispersion {params.dispersion:.3g}{unit}")
    if params.degree_weights is not None:
        facts.append("degree-corrected")
    lines = [", ".join([*facts, f"seed {fit.seed}"])]
    if effects := list(estimates(fit).items()):
        shown = ", ".join(f"{short_name(name)} {value:+.3g}" for name, value in effects[:4])
        more = f" and {len(effects) - 4:,} more" * (len(effects) > 4)
        lines.append(f"Effects of pairs: {shown}{more}. See pair_effects().")
    if rates := info.get("change_rates"):
        shares = ", ".join(f"{share:.1%} {move}" for move, share in rates.items())
        lines.append(f"From one time to the next: {shares}. See moves().")
    if "layers" in info:
        lines.append("B and rho are those of the layers' sum. See layers and layer_table().")
    if "plan" in info:
        lines.append(f"Plan: {(plan := Plan(fit)).in_words()}")
        lines += [f"Note: {UNDECIDED}."] * (plan["structure"].evidence == UNDECIDED)
    return lines


def _affinities(fit: Estimate, targets: Side) -> dict[str, list[str]]:
    """Columns of B by their headings or, if they are too many, each row's main entry."""
    B, one_way = np.asarray(fit.B), fit.kind != "undirected"
    if B.shape[1] <= _MAX_B:
        names = [short_name(name, 8) for name in targets.short_names]
        names = names if len(set(names)) == len(names) else list(map(str, range(len(names))))
        headings = [f"B to {name}" if one_way else f"B[{name}]" for name in names]
        return {heading: [f"{x:.2f}" for x in column] for heading, column in zip(headings, B.T)}
    if not one_way:
        return {"B within": [f"{x:.2f}" for x in np.diag(B)]}
    partners = [short_name(targets.communities[c]) for c in B.argmax(axis=1)]
    return {"largest B": [f"{x:.2f}" for x in B.max(axis=1)], "to": partners}


def _table(side: Side, affinities: dict[str, list[str]]) -> list[list[str]]:
    side, k = side.take(np.flatnonzero(~side.uninformed)), len(side.communities)
    prominence = np.zeros(len(side.nodes)) if side.weights is None else side.weights
    leading = np.bincount(side.theta.argmax(axis=1), minlength=k)
    heading = "community" if side.role == "nodes" else f"{side.role}' community"
    rows = [[heading, "share", "leads", *affinities, f"purest {side.role}"]]
    for c, name in enumerate(side.communities[:_MAX_COMMUNITIES]):
        shares = side.theta[:, c]
        top = np.flatnonzero(shares >= np.sort(shares)[-3:][:1].sum())
        top = top if shares.sum() >= _EMPTY else top[:0]
        purest = top[np.lexsort((-prominence[top], -shares[top]))[:3]]
        rows.append(
            [
                short_name(name),
                f"{shares.sum() / max(len(shares), 1):.1%}",
                f"{leading[c]:,}",
                *(column[c] for column in affinities.values()),
                ", ".join(map(short_name, side.nodes[purest].tolist())),
            ]
        )
    return rows


def _notes(side: Side) -> list[str]:
    k, role = len(side.communities), side.role
    notes = [f"... and {k - _MAX_COMMUNITIES} more"] if k > _MAX_COMMUNITIES else []
    if k > 1 and side.mixed_share is not None:
        notes.append(
            f"An estimated {side.mixed_share:.0%} of {role} are mixed, with no membership of "
            f"{NEARLY_PURE} or more."
        )
    if count := int(side.uninformed.sum()):
        nodes = f"1 {role[:-1]} is" if count == 1 else f"{count:,} {role} are"
        notes.append(f"{nodes} left at the prior mean for lack of data, and not counted above.")
    if side.known:
        notes.append(f"{side.known:,} of the {role} had a known label.")
    if count := len(side.covariates):
        names = ", ".join(map(short_name, side.covariates[:4]))
        more = f" and {count - 4:,} more" * (count > 4)
        where = "transpose().effects()" if role in ("receivers", "columns") else "effects()"
        notes.append(f"Covariates: {names}{more}. See {where}.")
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
