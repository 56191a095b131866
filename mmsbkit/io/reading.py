"""Reading a graph from a file of any format."""

from mmsbkit.graph import Graph
from mmsbkit.graph.build import Weighted, fold
from mmsbkit.graph.modes import split_by_end
from mmsbkit.graph.tables import Columns, Options, Table, table_entries
from mmsbkit.io.formats import find_format
from mmsbkit.io.formats.network import Network
from mmsbkit.io.source import PathLike, naming, read_source


def read_graph(
    path: PathLike,
    *,
    format: str | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    weighted: Weighted | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    header: bool | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    names: str | None = None,
) -> Graph:
    r"""Read a graph from a file, which may be compressed. The format is found from the content.

    Unless `directed`, `bipartite` and `weighted` keep them, directions, modes, repeats, loops and
    weights are dropped, with one `InputWarning` that says what changed. The other options are
    needed only where a message asks for them.

    Args:
        path: An edge list, adjacency list or matrix in text or xlsx, or a GML, Pajek, GraphML,
            GEXF, MatrixMarket, MATLAB or NumPy file.
        format: "edgelist", "adjlist", "matrix", "gml", "pajek", "graphml", "gexf", "mtx", "mat",
            "npz", "npy" or "xlsx".
        directed: Whether edges run from their source to their target, as in `as_graph`.
        bipartite: Whether sources and targets are two sets of nodes, as in `as_graph`.
        weighted: Whether to keep weights and loops, or "amounts", as in `as_graph`.
        encoding: The encoding of text that is not Unicode, such as "cp1251".
        delimiter: One character, "tab", or "space" for any run of white space.
        decimal: The decimal mark, "." or ",".
        comments: The characters that start a comment line; "" for none.
        header: Whether a table's first row names its columns.
        columns: The source, the target and any weight, as headers or as numbers from 1, in a
            list or in one string such as "from,to".
        sheet: The sheet of a workbook, by name or by number from 1.
        variable: The matrix to take from a .mat or .npz file.
        names: The node attribute that names nodes in GML, Pajek, GraphML and GEXF, or "id".

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "edges.csv")
    ...     _ = path.write_text("Source;Target\nAnn Lee;007\n007;NA\n")
    ...     graph = read_graph(path)
    >>> graph, graph.nodes.tolist()
    (Graph(3 nodes, 2 edges), ['Ann Lee', '007', 'NA'])
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    with naming(path):
        source = read_source(path, encoding)
        if format is None and source.name.endswith(".adjlist"):
            options.format = "adjlist"
        content = find_format(source, format).read(source, options)
        if isinstance(content, Table):
            content = table_entries(content, options)
        elif isinstance(content, Network):
            content = content.entries()
        return fold(split_by_end(content, options.bipartite), **options.kinds())
