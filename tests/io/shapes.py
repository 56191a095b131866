"""One network, written in each of the shapes that users' files have."""

import csv
import io

import networkx as nx
import numpy as np
import pandas as pd

SHAPES = {}


def network(size, names, shuffled, seed=0):
    """The edges of a connected network with hubs, as pairs of names."""
    rng = np.random.default_rng(seed)
    pairs = sorted(nx.powerlaw_cluster_graph(size, 2, 0.5, seed=seed).edges)
    if shuffled:
        pairs = [pairs[at][:: rng.choice([1, -1])] for at in rng.permutation(len(pairs))]
    words = ["".join(rng.choice(list("BCDFGHKLMNPRST"), 5)) + "x" for _ in range(size)]
    labels = words if names == "words" else np.arange(size) + names
    return [(labels[a], labels[b]) for a, b in pairs]


def lines(rows, mark=",", header=None):
    top = [] if header is None else [header]
    return "".join(f"{line}\n" for line in top + [mark.join(map(str, row)) for row in rows])


def table(name, header, row, mark=","):
    """A shape with one row for each edge. `row` takes its number, its ends and random numbers."""

    def write(edges):
        rng = np.random.default_rng(1)
        return lines((row(at, a, b, rng) for at, (a, b) in enumerate(edges)), mark, header)

    SHAPES[name] = write


def shape(name):
    return lambda write: SHAPES.setdefault(name, write)


def nodes_of(edges):
    return sorted({end for edge in edges for end in edge})


def alias(node):
    return f"Dr {node}"


def code(node):
    return node if not isinstance(node, str) else int(node, 36) % 99991


def adjacency(edges):
    return nx.to_pandas_adjacency(nx.Graph(edges), nodes_of(edges), dtype=int)


def as_r(frame, **options):
    frame = frame.set_axis(frame.index.astype(str))
    return frame.to_csv(quoting=csv.QUOTE_NONNUMERIC, **options)


table("plain.txt", None, lambda i, a, b, r: (a, b), " ")
table("counts.txt", None, lambda i, a, b, r: (a, b, r.integers(1, 6)), " ")
table("wide_counts.txt", None, lambda i, a, b, r: (a, b, r.geometric(0.05)), " ")
table("amounts.tsv", None, lambda i, a, b, r: (a, b, round(r.random() + 0.1, 3)), "\t")
table("weight_time.txt", None, lambda i, a, b, r: (a, b, r.integers(1, 4), 10**9 + i), " ")
table("time_last.txt", None, lambda i, a, b, r: (a, b, 1 + i // 2), " ")
table("id_last.csv", "left,right,id", lambda i, a, b, r: (a, b, i))
table("id_first.csv", "id,who,whom", lambda i, a, b, r: (i, a, b))
table(
    "record_first.csv",
    "record,teller,hearer,minutes",
    lambda i, a, b, r: (i + 1, a, b, r.integers(1, 90)),
)
table("code_first.csv", "call,teller,hearer", lambda i, a, b, r: (f"C{7 * i:05}", a, b))
table("gappy_id_first.csv", "message,teller,hearer", lambda i, a, b, r: (9000 + 3 * i, a, b))
table("bare_id_first.txt", None, lambda i, a, b, r: (i + 1, a, b), " ")
table("date_first.csv", "sent,teller,hearer", lambda i, a, b, r: (f"2021-03-{1 + i % 28:02}", a, b))
table("clock_first.csv", None, lambda i, a, b, r: (f"2021-03-01 10:{i % 60:02}:00", a, b))
table("epoch_first.txt", None, lambda i, a, b, r: (1_600_000_000 + 20 * (i // 2), a, b), " ")
table("wave_first.csv", "wave,teller,hearer", lambda i, a, b, r: (2000 + i // 4, a, b))
table("contacts.dat", None, lambda i, a, b, r: (31220 + 20 * (i // 3), a, b), "\t")
table(
    "contacts_classes.dat",
    None,
    lambda i, a, b, r: (31220 + 20 * (i // 3), a, b, f"{code(a) % 3}A", f"{code(b) % 3}A"),
    "\t",
)
table("contacts_headed.csv", ",contact_time,day,id1,id2", lambda i, a, b, r: (i, 20 * i, 1, a, b))
table("layer_first.csv", "layer,teller,hearer", lambda i, a, b, r: (("work", "home")[i % 2], a, b))
table("relation_between.tsv", None, lambda i, a, b, r: (a, ("pp", "pd")[i % 2], b), "\t")
table("triples.csv", "subject,predicate,object", lambda i, a, b, r: (a, "knows", b))
table(
    "ids_and_names.csv",
    "from_id,from_name,to_id,to_name",
    lambda i, a, b, r: (a, alias(a), b, alias(b)),
)
table(
    "odd_ids_and_names.csv",
    "emp,emp_name,boss,boss_name",
    lambda i, a, b, r: (a, alias(a), b, alias(b)),
)
table("bare_ids_and_names.csv", None, lambda i, a, b, r: (a, alias(a), b, alias(b)))
table("attribute_between.csv", "pupil,sex,friend", lambda i, a, b, r: (a, "FM"[code(a) % 2], b))
table(
    "string.txt",
    "protein1 protein2 neighborhood fusion combined_score",
    lambda i, a, b, r: (a, b, 0, r.integers(2) * 90, r.integers(150, 999)),
    " ",
)
table(
    "string_web.tsv",
    "#node1\tnode2\tnode1_string_id\tnode2_string_id\tcoexpression\tcombined_score",
    lambda i, a, b, r: (a, b, f"9606.P{a}", f"9606.P{b}", 0, 0.9),
    "\t",
)
table(
    "biogrid.tab3.txt",
    "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\tOfficial Symbol "
    "Interactor A\tOfficial Symbol Interactor B\tSynonyms Interactor A\tSynonyms Interactor B\t"
    "Experimental System\tAuthor\tScore\tSource Database",
    lambda i, a, b, r: (
        103 + i,
        a,
        b,
        f"G{a}",
        f"G{b}",
        "X|Y|Z",
        "-",
        "Two-hybrid",
        "Li, X (2001)",
        "-",
        "BIOGRID",
    ),
    "\t",
)
table(
    "mitab.txt",
    "#ID(s) interactor A\tID(s) interactor B\tAlt. ID(s) interactor A\tAlt. ID(s) interactor B",
    lambda i, a, b, r: (a, b, "-", 'psi-mi:"MI:1"(x)'),
    "\t",
)
table("neo4j.csv", ":START_ID,:TYPE,:END_ID", lambda i, a, b, r: (a, "KNOWS", b))
table("joined.csv", "group,name.x,name.y", lambda i, a, b, r: (i // 3, a, b))
table("short_headers.csv", "t,s,r", lambda i, a, b, r: (20 * i, a, b))
table("provenance.csv", "gene,target,source", lambda i, a, b, r: (a, b, "curated"))
table("r_subset.tsv", "from\tto", lambda i, a, b, r: (3 * i + 2, a, b), "\t")
table("pandas_joined.csv", ",0,1", lambda i, a, b, r: (i % 9, a, b))
table("organisms.csv", "taxon_a,taxon_b,gene_a,gene_b", lambda i, a, b, r: (9606, 9606, a, b))
table("tuples.txt", None, lambda i, a, b, r: (f"('{a}'", f"'{b}')"), ", ")
table("spaced.sif", None, lambda i, a, b, r: (a, "pp", b), " ")
SHAPES["pandas.csv"] = lambda e: pd.DataFrame(e).to_csv()
SHAPES["pandas_named.csv"] = lambda e: pd.DataFrame(e, columns=["p", "q"]).to_csv()
SHAPES["pandas_filtered.csv"] = lambda e: pd.DataFrame(
    e, np.arange(len(e))[::-1] * 2, ["p", "q"]
).to_csv()
SHAPES["pandas_twice.csv"] = lambda e: pd.read_csv(
    io.StringIO(SHAPES["pandas_named.csv"](e))
).to_csv()
SHAPES["pandas_weights.csv"] = lambda e: pd.DataFrame([(a, b, 1.5) for a, b in e]).to_csv()
SHAPES["pandas_matrix.csv"] = lambda e: adjacency(e).to_csv()
SHAPES["pandas_matrix_top.csv"] = lambda e: adjacency(e).to_csv(index=False)
SHAPES["pandas_stacked.csv"] = lambda e: adjacency(e).stack().to_csv()
SHAPES["pandas_melted.csv"] = lambda e: adjacency(e).reset_index().melt("index").to_csv(index=False)
SHAPES["r.csv"] = lambda e: as_r(pd.DataFrame(e, 1 + np.arange(len(e)), ["V1", "V2"]))
SHAPES["r.txt"] = lambda e: as_r(
    pd.DataFrame(e, 1 + np.arange(len(e)), ["p", "q"]), sep=" ", index_label=False
)
SHAPES["r2.csv"] = lambda e: as_r(
    pd.DataFrame(e, 1 + np.arange(len(e)), ["p", "q"]).assign(w=1.5), sep=";"
).replace("1.5", "1,5")
SHAPES["r_matrix.txt"] = lambda e: as_r(
    adjacency(e).rename(columns=str), sep=" ", index_label=False
)
SHAPES["r_mangled.csv"] = lambda e: as_r(
    adjacency(e).rename(columns=lambda n: n if isinstance(n, str) else f"X{n}")
)
SHAPES["pandas_long.csv"] = lambda e: adjacency(e).stack().reset_index().to_csv()
SHAPES["all_pairs.csv"] = lambda e: (
    adjacency(e).stack().rename("tie").rename_axis(["p", "q"]).to_csv()
)
SHAPES["all_pairs_last.csv"] = lambda e: (
    adjacency(e)
    .stack()
    .rename("tie")
    .rename_axis(["p", "q"])
    .reset_index()
    .iloc[:, ::-1]
    .to_csv(index=False)
)
SHAPES["all_pairs_r.csv"] = lambda e: as_r(
    adjacency(e).stack().rename("Freq").rename_axis(["Var1", "Var2"]).reset_index()
)
SHAPES["all_pairs_flags.csv"] = lambda e: (
    (adjacency(e) > 0).stack().rename("friends").rename_axis(["ego", "alter"]).to_csv()
)
SHAPES["count_line.txt"] = lambda e: lines(e, " ", f"{len(nodes_of(e))} {len(e)}")
SHAPES["count_line_weights.txt"] = lambda e: lines(
    [(a, b, 2) for a, b in e], " ", f"{len(nodes_of(e))} {len(e)}"
)
SHAPES["count_lines.txt"] = lambda e: lines(e, " ", f"{len(nodes_of(e))}\n{len(e)}")
SHAPES["count_spaced.txt"] = lambda e: lines(e, ",", f"{len(nodes_of(e))} {len(e)}")
SHAPES["count_nodes.txt"] = lambda e: lines(e, " ", f"{len(nodes_of(e))}")
SHAPES["count_sizes.txt"] = lambda e: lines(
    e, " ", f"{len(nodes_of(e))} {len(nodes_of(e))} {len(e)}"
)
SHAPES["sections.csv"] = lambda e: (
    lines([(n, alias(n)) for n in nodes_of(e)], ",", "id,label")
    + "\n"
    + lines(e, ",", "source,target")
)
SHAPES["sections_titled.txt"] = lambda e: (
    lines([(n,) for n in nodes_of(e)], " ", "Nodes") + lines(e, " ", "Edges")
)
SHAPES["sections_commented.txt"] = lambda e: (
    lines([(n, f"N{n}") for n in nodes_of(e)], " ", "# nodes") + lines(e, " ", "# edges")
)
SHAPES["multiline.txt"] = lambda e: (
    "# from networkx\n" + "\n".join(nx.generate_multiline_adjlist(nx.Graph(e)))
)
SHAPES["multiline_weights.adjlist"] = lambda e: "\n".join(
    nx.generate_multiline_adjlist(nx.Graph([(a, b, {"weight": 2.5}) for a, b in e]), "|")
)
SHAPES["adjacency.txt"] = lambda e: "\n".join(nx.generate_adjlist(nx.Graph(e)))
SHAPES["dictionaries.txt"] = lambda e: "\n".join(nx.generate_edgelist(nx.Graph(e)))


def neighbours(edges):
    found = {}
    for a, b in edges:
        found.setdefault(a, []).append(b)
    return found.items()


SHAPES["lists.sif"] = lambda e: lines([(a, "pp", *others) for a, others in neighbours(e)], "\t")
SHAPES["lists_sif.txt"] = lambda e: lines(
    [(a, "binds", *others) for a, others in neighbours(e)], " "
)
SHAPES["bare.lgl"] = lambda e: "".join(
    lines([(b,) for b in bs], " ", f"# {a}") for a, bs in neighbours(e)
)
SHAPES["weighted_lgl.txt"] = lambda e: "".join(
    lines([(b, 2) for b in bs], " ", f"# {a}") for a, bs in neighbours(e)
)


def numbered(edges):
    place = {node: at + 1 for at, node in enumerate(nodes_of(edges))}
    return [(place[a], place[b]) for a, b in edges]


@shape("roster.csv")
def roster(edges):
    lists = nx.to_dict_of_lists(nx.Graph(edges))
    most = max(map(len, lists.values()))
    rows = [(a, "F", *others, *[""] * (most - len(others))) for a, others in lists.items()]
    return lines(rows, ",", "pupil,sex," + ",".join(f"friend{at + 1}" for at in range(most)))


@shape("trivial.txt")
def tgf(edges):
    nodes = lines(enumerate(nodes_of(edges), 1), " ")
    return nodes + lines([(a, b, "is with") for a, b in numbered(edges)], " ", "#")


@shape("guess.txt")
def gdf(edges):
    top = "nodedef>name VARCHAR,label VARCHAR,color VARCHAR,age INT default 3"
    nodes = [(f"v{at}", f'"{node}"', "'1,2,3'", "") for at, node in enumerate(nodes_of(edges), 1)]
    ties = [(f"v{a}", f"v{b}", "false", 2.0) for a, b in numbered(edges)]
    return lines(nodes, ",", top) + lines(
        ties, ",", "edgedef> node1,node2,directed BOOLEAN,weight DOUBLE"
    )


def dl(name, settings, data):
    def write(edges):
        nodes = nodes_of(edges)
        labels = "" if "embedded" in settings else "\nlabels:\n" + ",".join(map(str, nodes))
        return lines(data(edges), " ", f"DL n = {len(nodes)} {settings}{labels}\nData:")

    SHAPES[name] = write


dl("full.dl", "", lambda e: adjacency(e).to_numpy())
dl("wrapped.dat", "format=fullmatrix", lambda e: adjacency(e).to_numpy().reshape(-1, 2))
dl(
    "lower.dl",
    "format = lowerhalf diagonal = absent",
    lambda e: [r[:i] for i, r in enumerate(adjacency(e).to_numpy())],
)
dl("upper.dl", "format=uh", lambda e: [r[i:] for i, r in enumerate(adjacency(e).to_numpy())])
dl("embedded.dl", "labels embedded", lambda e: [nodes_of(e), *adjacency(e).itertuples()])
dl("edgelist.dl", "format=edgelist1", lambda e: [(a, b, 1.5) for a, b in numbered(e)])
dl("named_edges.dl", "format=edgelist1\nlabels embedded:", lambda e: e)
dl("nodelist.dl", "format=nodelist1", lambda e: [(a, *bs) for a, bs in neighbours(numbered(e))])
dl("two.dl", "nm=2", lambda e: [*np.triu(adjacency(e)), *np.tril(adjacency(e))])
