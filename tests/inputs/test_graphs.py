"""Graph files as other programs write them, and the formats that are refused by name."""

import gzip
import pickle

import pytest
from support.webs import links

from ecosweep.errors import InputError
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.options import Options
from ecosweep.inputs.web import read_web

pytestmark = pytest.mark.filterwarnings("error")

LINKS = {("hare", "grass"), ("red fox", "hare")}
VERTICES = '*Vertices 3\n1 "grass" 0.1 0.2 0.5\n2 hare\n3 "red fox" ic Red\n'
NODES = 'node [ id 0 label "grass" ] node [ id 1 label "hare" ] node [ id 2 label "red fox" ]'
GML = f"graph [ directed 1 {NODES} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="name" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<key id="t" for="edge" attr.name="type" attr.type="string"><default>trophic</default></key>
<graph edgedefault="directed">
<node id="n0"><data key="n">grass</data></node><node id="hare"/><node id="red fox"/>
<edge source="n0" target="hare"/><edge source="hare" target="red fox"/>
</graph></graphml>
"""


def with_edge(edge):
    return GRAPHML.replace("</graph>", f"{edge}</graph>")


@pytest.mark.parametrize(
    "content",
    [
        VERTICES + "*Arcs\n1 2\n2 3 0.5 c Blue\n3 1 0\n",
        ("% A meadow\n*Network x\n" + VERTICES + "*arcs\n1 2\n% a b\n2 3\n*Edges\n").encode(
            "utf-16"
        ),
        VERTICES + "*Arcslist\n1 2\n2 3\n3\n",
        VERTICES + "*Matrix\n0 0.5 0\n0 0 1\n0 0 0.0\n",
        "*Partition kind\n*Vertices 3\n1\n2\n2\n*Network x\n" + VERTICES + "*Arcs\n1 2\n2 3\n"
        "*Vector mass\n*Vertices 3\n1.5\n2\n3\n",
        GML,
        GML[:-1] + "edge [ source 0 target 1 ] edge [ source 2 target 0 value 0 ] ]",
        'Creator "igraph"\nVersion 1\n' + GML.replace("label", "mass NaN name"),
        f"```\n{GML}\n```",
        GRAPHML,
        GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        with_edge('<edge source="n0" target="red fox"><data key="w">0</data></edge>'),
    ],
    ids=lambda value: "",
)
def test_the_source_of_an_edge_is_first(save, content):
    web = read_web(save(content), "second")
    assert (links(web), web.names) == (LINKS, ("grass", "hare", "red fox"))
    assert links(read_web(save(content), "first")) == {(b, a) for a, b in LINKS}


def test_vertices_without_names_or_links_are_numbered_and_kept(save):
    web = read_web(save("*Vertices 4\n*Arcslist\n1 2 3\n"), "first")
    assert (links(web), web.names) == ({("1", "2"), ("1", "3")}, ("1", "2", "3", "4"))
    assert 'without any link, which count as producers: "4"' in web.summary


def test_edges_are_selected_by_their_attributes(save):
    path = save(with_edge('<edge source="n0" target="red fox"><data key="t">cover</data></edge>'))
    assert 'not read: "type"' in read_web(path, "second").summary
    assert links(read_web(path, "second", options=Options("type=trophic"))) == LINKS


def test_a_matrix_may_be_a_graph_with_parallel_edges(save):
    edges = "edge [ source 0 target 1 weight 1e-05 ] edge [ source 0 target 1 weight 3E-5 ]"
    path, columns = save(f"graph [ directed 1 {NODES} {edges} ]"), ("target", "source", "weight")
    with pytest.raises(InputError, match=r"columns: \[target, source, weight\]"):
        read_matrix(path)
    with pytest.raises(InputError, match=r"on another edge.*repeats: mean"):
        read_matrix(path, columns)
    assert read_matrix(path, columns, Options(repeats="mean")).values[1, 0] == pytest.approx(2e-5)


ENTITIES = '<!DOCTYPE graphml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>\n<graphml '


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GML.replace("directed 1", ""), 'undirected.*"directed 1"'),
        (GRAPHML.replace('"directed"', '"undirected"'), "undirected.*edgedefault"),
        (VERTICES + "*Arcs\n1 2\n*Edges\n2 3\n", ":7: .*undirected"),
        (GML.replace('"hare"', '"grass"'), 'several nodes are named "grass"'),
        (VERTICES.replace("hare", "grass") + "*Arcs\n1 2\n", 'several nodes are named "grass"'),
        (VERTICES + "*Arcs\n1 4\n", ':6: "4" is not the number of a vertex'),
        (VERTICES + "*Arcs\n1 2 0,5\n", ':6: the weight "0,5"'),
        (VERTICES + "*Arcs\n1 2 -1\n", "negative"),
        (VERTICES + "*Matrix\n0 1 0\n", "3 rows of 3"),
        (2 * (VERTICES + "*Arcs\n1 2\n"), "a second network"),
        ("*Vertices 1000000000\n*Arcs\n1 2\n", ":1: 1,000,000,000 species is past the limit"),
        ("graph [ " + "node [ ] " * 2001, "2,001 species is past the limit"),
        (GML[:-5], "GML file cannot be read"),
        ("graph [ " + "a [ " * 5000, "nested too deeply"),
        (GML.replace("target 1", 'target 1 weight "high"'), 'has "high", which is not a number'),
        (GRAPHML[:-20], "GraphML file cannot be read"),
        (GRAPHML.replace("<graphml ", ENTITIES), "XML entities"),
        (with_edge('<edge source="n0" target="owl"/>'), "a node that is missing"),
        (with_edge("</graph><graph>"), "several graphs"),
    ],
    ids=lambda value: "",
)
def test_a_faulty_or_ambiguous_graph_is_told_why(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_web(save(content), "first")


def test_a_graph_has_no_rows_or_columns(save):
    with pytest.raises(InputError, match=r'GML graph. Set "consumers: first"'):
        read_web(save(GML), "rows")


FORMATS = {
    "JSON": '{\n "links": [\n  {"source": "a", "target": "b"}\n ]\n}',
    "DOT": "// A meadow\ndigraph web {\n a -> b;\n b -> c;\n}\n",
    "GEXF": '<?xml version="1.0"?>\n<gexf xmlns="x"><graph/></gexf>',
    "HTML": "<!DOCTYPE html>\n<html><table></table></html>",
    "XML": '<?xml version="1.0"?>\n<EcopathModel/>',
    "R data": b"RDX3\nX\n\0\0\0\3",
    "compressed": gzip.compress(b"a,b\n", mtime=0),
    "SCOR": "A pond\n  3  2\nalgae\nsnail\ndetritus\n  1 .30E+03\n  2 .2E+02\n  3 5.0\n -1\n",
    "MATLAB": b"MATLAB 5.0 MAT-file, Platform: x\0\0",
    "a PDF": b"%PDF-1.4\n",
    "a Python pickle": pickle.dumps([[0, 1]]),
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n",
    "UCINET DL": "dl n=2\nformat=edgelist1\ndata:\n1 2\n",
    "LaTeX": "\\begin{tabular}{ll}\na & b \\\\\n\\end{tabular}\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_any_other_format_is_refused_by_its_name(save, name):
    path = save(FORMATS[name])
    for read in (lambda: read_web(path, "first"), lambda: read_matrix(path)):
        with pytest.raises(InputError, match=f"this file is {name}.*CSV"):
            read()
