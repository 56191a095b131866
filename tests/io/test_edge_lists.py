import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import warnings
import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmsbkit import InputWarning, as_graph
from mmsbkit.io import read_graph
from mmsbkit.io.source import limits
from mmsbkit.io.text import fast

PATH = {"1-2": 1, "2-3": 1, "3-4": 1}
NAMED = "source,target,weight\nJosé Núñez,Bo,1.5\nBo,Cy,2\n"
NAMED_EDGES = {"Bo-José Núñez": 1.5, "Bo-Cy": 2}


@pytest.fixture(autouse=True)
def thousands_of_rows_are_large(monkeypatch):
    monkeypatch.setattr(fast, "MIN_BYTES", 2**15)


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 4",
        "1\t2\r\n2\t3\r\n3\t4\r\n",
        "1,2\r2,3\r3,4\r",
        "1, 2\n2, 3\n3, 4\n",
        "1|2\n2|3\n3|4\n",
        "1:2\n2:3\n3:4\n",
        "  1   2 \n\n 2\t3\n3 4 # last\n",
        "1\t2\n2\t3\n3 4\n",
        "# Nodes: 4, SNAP\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n# more\n3\t4\n2\t1\n3\t2\n4\t3\n",
        "% sym unweighted\n% 3 4 4\n1 2\n2 3\n3 4\n",
        "1 2 {}\n2 3 {'weight': 1, 'kind': 'a'}\n3 4 {}\n",
        "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,1\n2,3,Undirected,1,,1\n3,4,,2,,1\n",
        "time,TO,From\n0,2,1\n5,3,2\n9,4,3\n",
        "left right\n1 2\n2 3\n3 4\n",
        ",a,b\n0,1,2\n1,2,3\n2,3,4\n",
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n',
        "My network, 2024\n\nsource,target\n1,2\n,\n2,3\nsource,target\n3,4\n",
        "Friends;;\n;;\n;from;to\n;1;2\n;2;3\n;3;4\n",
        'sep=;\n"1";"2"\n"2";"3"\n"3";"4"\n',
        "1,2,\n2,3,\n3,4,\n",
        "1 2 1\n2 3 1\n3 4 1\n",
        "# t source target\n0 1 2\n0 2 3\n1 3 4\n",
    ],
)
def test_spellings_of_one_path(file, edges, text):
    graph = read_graph(file(text))
    assert edges(graph) == PATH
    assert graph.nodes.dtype == np.int64
    assert graph.nodes.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(file, edges, encoding):
    assert edges(read_graph(file(NAMED.encode(encoding)), weighted=True)) == NAMED_EDGES


def test_legacy_code_page_is_read_with_a_warning(file, edges):
    with pytest.warns(InputWarning, match="Windows-1252.*line 2.*'encoding'"):
        assert edges(read_graph(file(NAMED.encode("cp1252")), weighted=True)) == NAMED_EDGES
    graph = read_graph(file("Иван,Ольга\n".encode("cp1251")), encoding="cp1251")
    assert graph.nodes.tolist() == ["Иван", "Ольга"]


@pytest.mark.parametrize(
    "text",
    [
        "Weight;Target;Source\n1,5;Bo;José Núñez\n2;Cy;Bo\n",
        '"José Núñez" Bo 1,5\nBo Cy 2\n',
        'José Núñez,Bo,"1,5"\nBo,Cy,2\n',
        'from,to,weight,note\nJosé Núñez,Bo,1.5,"two\nlines, ""quoted"""\nBo,Cy,2\n',
        "author1\tauthor2\tcount\nJosé Núñez\tBo\t1.5\nBo\tCy\t2\n",
    ],
)
def test_names_with_spaces_and_weights(file, edges, text):
    assert edges(read_graph(file(text), weighted=True)) == NAMED_EDGES


def zipped(data, *names):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ("edges.txt", "__MACOSX/._edges.txt", "README"):
            archive.writestr(name, data)
    return stream.getvalue()


def konect(data):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        for name in ("net/meta.net", "net/out.net"):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, konect])
def test_compressed(file, edges, pack, monkeypatch):
    packed = pack(b"1 2\n2 3\n3 4\n")
    assert edges(read_graph(file(packed))) == PATH
    with pytest.raises(ValueError, match="not a readable compressed file"):
        read_graph(file(packed[:-12]))
    monkeypatch.setattr(limits, "FREE_BYTES", 1000)
    with pytest.raises(ValueError, match="expand past the limit"):
        read_graph(file(pack(b"1 2\n" * 100_000)))


@pytest.mark.parametrize(
    "names",
    [
        ["007", "7", "NA", "1e5", "nan", "null", "True"],
        ["u", "v", "w"],
        ["n1", "n2", "n3"],
        ["#ai", "#ml", "#stats"],
        [3, 70, 2**53 + 1, 2**53 + 2],
        [-5, 0, 5],
        [str(2**63), str(2**64 + 1), "1"],
    ],
)
def test_names_survive(file, names):
    text = "".join(f"{a},{b}\n" for a, b in pairwise(names))
    assert read_graph(file(text)).nodes.tolist() == names


def test_changes_are_told_in_one_line(file, edges):
    with pytest.warns(InputWarning) as seen:
        graph = read_graph(file("% asym\n1 2 3\n1 2 1\n3 3 1\n2 4 0\n"))
    assert (edges(graph), graph.n_nodes, len(seen)) == ({"1-2": 1}, 4, 1)
    for change in ("weight zero", "to itself", "weights", "repeats", "direction"):
        assert change in str(seen[0].message)


@pytest.mark.parametrize("start", [1700000000, 20240101, 1999])
def test_timestamps_are_never_weights(file, edges, start):
    path = file(f"1 2 {start}\n2 3 {start + 1}\n3 4 {start + 2}\n")
    with pytest.warns(InputWarning, match="timestamps"):
        assert edges(read_graph(path)) == PATH
    with pytest.raises(ValueError, match=r"timestamps.*'columns'"):
        read_graph(path, weighted=True)
    assert edges(read_graph(path, weighted=True, columns="1,2,3"))["1-2"] == start


def test_a_clock_from_zero_drops_no_edge(file):
    with pytest.warns(InputWarning, match="timestamps"):
        assert read_graph(file("".join(f"{t} {t + 1} {t}\n" for t in range(12)))).n_edges == 12


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n\n2 3\n4\n5 6\n", "line 4: expected 2 fields but found 1"),
        ("1 2\n2 3\n3 4 5 6\n4 5\n", "line 3: expected 2 fields but found 4"),
        ("source,target\n1,2\n,3\n", "line 3: an edge needs two nodes"),
        ("1 2 1\n2 3 x\n3 4 1\n4 5 1\n", "line 2: 'x' is not a finite number"),
        ("1 2 1\n2 3 -1\n", "line 2: '-1' is negative"),
        ('source,target\na,b\n"b,c\nc,d\n', "line 3: a quotation mark"),
        ("1 2\n2 3\n3 4\n4 5\n5 6\n6 \x007\n", "line 6 has a zero byte"),
        ("é,è\n".encode() + b"a,\xff\n", "line 2 is not valid utf-8"),
        ("", "empty"),
        ("# nothing\n", "empty"),
        ("source,target\n", "empty below its header"),
        ("1\n2\n", "line 1: an edge needs two nodes"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("1700000000 1 2\n1700000020 2 3\n", "first column looks like times"),
        (b"\x80\x04\x95data", "pickle"),
        ('{"nodes": []}', "JSON"),
        (zipped(b"1 2\n", "a.txt", "b.txt"), "one data file"),
    ],
)
def test_errors_name_the_file_and_the_cause(file, content, message):
    with pytest.raises(ValueError, match=f"graph.txt: .*{message}"):
        read_graph(file(content))


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("who,whom\na,b\nb,c\n", "'header'", {"header": True}, {"a-b": 1, "b-c": 1}),
        ("a,b\n#c,a\n", "'comments'", {"comments": ""}, {"a-b": 1, "#c-a": 1}),
        ("id,x,y\n9,a,b\n", "'columns'", {"columns": "X,y"}, {"a-b": 1}),
        ("a b c\n", "'columns'", {"format": "adjlist"}, {"a-b": 1, "a-c": 1}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(file, edges, text, message, options, expected):
    with pytest.warns(InputWarning, match=message):
        read_graph(file(text))
    assert edges(read_graph(file(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ann,Bo\nBo,ann\n", "line 2 has 'ann', which is nearly 'Ann' of line 1"),
        ("from,to\n#N/A,2\n2,3\n", "line 2, .* skipped as comments"),
        ("1 2\n2.0 3\n", "'2.0', which is nearly '2'"),
        ("1 2\n2 3\n3 4\nTotal 3\n", "line 4 has the node 'Total'"),
        ("Our little network\n1 2\n2 3\n", "line 1, .* skipped as a title"),
        ("from,to,weight\n1,2,1\n2,3,\n", "without a weight, the first being on line 3"),
    ],
)
def test_likely_slips_are_warned_of(file, text, message):
    with pytest.warns(InputWarning, match=message):
        read_graph(file(text))


def test_an_ambiguous_comma_needs_the_option(file, edges):
    path = file("a\tb\t1,234\n")
    with pytest.raises(ValueError, match=r"line 1.*'decimal'"):
        read_graph(path, weighted=True)
    assert edges(read_graph(path, weighted=True, decimal=",")) == {"a-b": 1.234}
    assert edges(read_graph(path, weighted=True, decimal=".")) == {"a-b": 1234}


@pytest.mark.parametrize(
    "options",
    [{"format": "csv"}, {"delimiter": "ab"}, {"columns": "1,9"}, {"encoding": "x"}, {"header": 0}],
)
def test_bad_options(file, options):
    with pytest.raises(ValueError, match=next(iter(options)).removesuffix("s")):
        read_graph(file("1 2\n"), **options)


@pytest.mark.parametrize("last", ["007", "+7", "-0", "7.0", "1e5", "NA", "x y"])
def test_an_odd_name_at_the_end_of_a_large_file(file, last):
    text = "".join(f"{i},{i + 1}\n" for i in range(5000))
    with pytest.warns(InputWarning, match="line 5001"):
        graph = read_graph(file(f"{text}1,{last}\n"))
    assert (graph.n_nodes, graph.nodes[-1]) == (5002, last)


def test_an_id_past_int64_at_the_end_of_a_large_file(file):
    text = "".join(f"{i},{i + 1}\n" for i in range(5000))
    assert read_graph(file(f"{text}1,{2**63 + 1}\n")).nodes[-1] == str(2**63 + 1)


def test_a_large_clean_file_is_not_read_by_row_and_a_broken_one_is(file, monkeypatch):
    text = "".join(f"{i}\t{i + 1}\n" for i in range(5000))
    with pytest.raises(ValueError, match="line 5002"):
        read_graph(file(f"# note\n{text}1\t2\t3\n"))
    monkeypatch.delattr("mmsbkit.io.text.table.TextTable._columns_by_row")
    assert read_graph(file(f"# note\n{text}")).n_edges == 5000


CELLS = [
    "1",
    "2",
    "10",
    "-3",
    "07",
    "+1",
    "1.5",
    "a",
    " b",
    '"c"',
    '" d"',
    '"e,f"',
    'g"h',
    "",
    "#i",
    "123456789012",
    "a_name_of_more_than_16_bytes",
    "é",
    '"7"',
    "1e3",
]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=2),
    st.sampled_from(",\t "),
    st.sampled_from([["from", "to"], ["from", "to", "weight"], ["5", "6"], ["5", "6", "2"]]),
)
def test_the_quick_readers_agree_with_reading_by_row(file, monkeypatch, rows, mark, first):
    clean = [["1", "2", "3"][: len(first)]] * 5
    path = file("".join(mark.join(row) + "\n" for row in [first, *clean, *rows]))

    monkeypatch.setattr("mmsbkit.io.reading.fold", lambda entries, **_: entries)

    def outcome(threshold):
        monkeypatch.setattr(fast, "MIN_BYTES", threshold)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                entries = read_graph(path, weighted=True)
            except ValueError as error:
                return str(error).replace(".0'", "'")
        return [np.asarray(part).tolist() for part in entries]

    assert outcome(0) == outcome(2**20)


@pytest.mark.parametrize("form", ["{}", "{}000000007", "user{}", '"{}"', "quite_a_long_name_{}"])
@pytest.mark.parametrize("mark", [",", " "])
def test_scanning_is_exact_across_blocks(file, monkeypatch, form, mark):
    rng = np.random.default_rng(0)
    rows = zip(rng.integers(1, 900, 3000), rng.integers(900, 2000, 3000), rng.random(3000) + 1)
    path = file("".join(f"{form.format(a)}{mark}{form.format(b)}{mark}{w}\n" for a, b, w in rows))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        monkeypatch.setattr(fast, "MIN_BYTES", 2**30)
        by_row = read_graph(path, weighted=True)
        monkeypatch.setattr(fast, "MIN_BYTES", 0)
        monkeypatch.setattr("mmsbkit.io.text.scan._BLOCK", 2000)
        monkeypatch.delattr("mmsbkit.io.text.table.TextTable._plain_text")
        scanned = read_graph(path, weighted=True)
    assert scanned.nodes.tolist() == by_row.nodes.tolist()
    assert not (scanned.to_scipy() != by_row.to_scipy()).nnz


def test_frames_know_the_same_headers(edges):
    frame = pd.DataFrame({"year": [2001, 2002], "gene_b": ["x", "y"], "gene_a": ["y", "z"]})
    assert edges(as_graph(frame)) == {"x-y": 1, "y-z": 1}


def test_importing_is_light():
    code = "import sys, mmsbkit.io, mmsbkit.plot; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "mmsbkit.io" in loaded.split()
    assert not {"pandas", "networkx", "matplotlib", "openpyxl", "h5py"} & set(loaded.split())
