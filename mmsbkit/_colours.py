"""The colours of communities, shared by figures, the notebook summary and GEXF files."""

import colorsys

# Seven colours of Okabe and Ito, made for colour blindness, then five darker ones.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#332288", "#882255", "#999933", "#000000", "#663300"),
)


def community_colours(k: int) -> list[str]:
    """A hex colour for each community, the same whatever k."""
    more = (colorsys.hls_to_rgb(c * 0.618 % 1, 0.35 + c % 3 * 0.18, 0.55) for c in range(12, k))
    return [*_COLOURS[:k], *("#" + bytes(round(255 * x) for x in rgb).hex() for rgb in more)]
