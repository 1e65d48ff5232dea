"""Small corpora in every format, and a way to compare what is read from them."""

import io
import json

from hypothesis import strategies as st

from ncdigraphs.corpora.corpus import read_corpus, rewrite


def tabbed(text):
    """Rows are written here with spaces, and `~` stands for a space inside a cell."""
    lines = text.lstrip("\n").split("\n")
    return "\n".join(
        line
        if line.startswith("#") and "  " not in line
        else "\t".join(line.split()).replace("~", " ")
        for line in lines
    )


def row(name, head, form="w", deps="_"):
    return f"{name}\t{form}\t_\t_\t_\t_\t{head}\tdep\t{deps}\t_\n"


CONLLU = tabbed("""
# newdoc
# sent_id = owls
1   Owls   owl   NOUN  _ _ 2 nsubj 2:nsubj|4:nsubj|4:nsubj:xsubj _
2   like   like  VERB  _ _ 0 root  0:root                        _
3-4 t'hoot _     _     _ _ _ _     _                             _
3   to     to    PART  _ _ 4 mark  4:mark                        _
4   hoot   hoot  VERB  _ _ 2 xcomp 2:xcomp                       SpaceAfter=No

# text = Káťa tea
0.1 wants  want  VERB  _ _ _ _      0:root                _
1   Káťa   Káťa  PROPN _ _ 0 root   0.1:obl:na_základě:gen _
2   tea    tea   NOUN  _ _ 1 orphan 0.1:obj|1:obl:2       _

""")

CONLLX = tabbed("""
1 Rain  rain N N _ 2 SBJ  3 SBJ
2 falls fall V V _ 0 ROOT 0 ROOT
3 .     .    P P _ 0 ROOT 2 P

""")

PLUS = tabbed("""
# global.columns = FORM ID DEPS PARSEME:MWE HEAD
# sent_id = tag
#    1 2:dep  * 2
tags 2 0:root * 0

""")

SDP2014 = tabbed("""
#20001001
1 Owls owl  NNS - - ARG1 ARG1
2 like like VBP + + _    _
3 to   to   TO  - - _    _
4 hoot hoot VB  + + ARG2 _

#20001002
1 Olé  olé  UH  - -

""")

SDP2015 = tabbed("""
#SDP 2015
#20001001
1 Owls owl  NNS - - n:x     ARG1 ARG1
2 like like VBP + + v:e-i-h _    _
3 to   to   TO  - - _       _    _
4 hoot hoot VB  + + v:e-i   ARG2 _

#20001002
1 Olé  olé  UH  - - _

""")

MRP_GRAPH = {
    "id": "owls",
    "flavor": 0,
    "framework": "dm",
    "input": "Owls like to hóót",
    "tops": [1],
    "nodes": [
        {"id": 10, "anchors": [{"from": 13, "to": 17}]},
        {"id": 0, "anchors": [{"from": 0, "to": 4}]},
        {"id": 1, "anchors": [{"from": 5, "to": 9}]},
    ],
    "edges": [
        {"source": 1, "target": 0, "label": "ARG1"},
        {"source": 1, "target": 10, "label": "ARG2"},
        {"source": 10, "target": 0, "label": "ARG1"},
        {"source": 1, "target": 0, "label": "again"},
    ],
}
MRP = json.dumps(MRP_GRAPH) + '\n{"flavor":0,"nodes":[{"id":3,"label":"olé"}],"edges":null}\n'

REPEATED = tabbed("""
1 猫 猫 NN NN _ 2 Agt   _ _
1 猫 猫 NN NN _ 3 Agt   _ _
2 想 想 VV VV _ 0 Root  _ _
3 吃 吃 VV VV _ 2 dCont _ _
4 鱼 鱼 NN NN _ 2 Cont  _ _
4 鱼 鱼 NN NN _ 3 Pat   _ _

""")

EIGHT = tabbed("""
1 Rain  rain N N _ 2 SBJ
2 falls fall V V _ 0 ROOT

""")

SEVEN = tabbed("""
1 Oslo   Oslo  NNP CITY 2 nsubj
2 sleeps sleep VBZ O    0 ROOT

""")

CONLL2009 = tabbed("""
1 Owls owl  owl  NNS NNS _ _ 2 3 SBJ  X _ _       A0 A0
2 like like like VBP VBP _ _ 0 0 ROOT X Y like.01 _  _
3 prey prey prey NN  NN  _ _ 2 1 OBJ  X Y prey.01 A1 _

1 Olé  olé  olé  UH  UH  _ _ 0 0 ROOT X _ _

""")

JSON = '{"n": 4, "arcs": [[1, 2], [3, 1]]}\n{"n": 1, "arcs": []}\n'

# A name is the format's, and after a space what is special about the sample.
SAMPLES = {
    "conllu repeated": REPEATED,
    "conllx eight": EIGHT,
    "corenlp": SEVEN,
    "conll2009": CONLL2009,
    "json": JSON,
    "conllu": CONLLU,
    "conllx": CONLLX,
    "conllu-plus": PLUS,
    "sdp2014": SDP2014,
    "sdp2015": SDP2015,
    "mrp": MRP,
}
LAYERED = ("conllu", "conllu-plus", "conll2009")


def summary(path, **options):
    return [
        (s.id, s.words, s.ids, s.graph, dict(s.labels), s.tops)
        for s in read_corpus(path, **options)
    ]


def rewritten(path, drop=lambda sentence: (), batch=2048, **options):
    output = io.BytesIO()
    corpus = read_corpus(path, **options)
    rewrite(
        corpus, output, lambda sentences: [s._text(frozenset(drop(s))) for s in sentences], batch
    )
    return output.getvalue()


@st.composite
def damaged(draw, originals):
    """One of some files, with a few runs of bytes cut out, repeated or written over."""
    data = draw(st.sampled_from(originals))
    pieces = [
        *'\t\n\r ,;_#-+.:|019"[]{}',
        "",
        "",
        "null",
        "1e999",
        "\\ud800",
        "²",
        "\ufeff",
        "\x85",
    ]
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 1, 2, 10, 60, len(data)]))
        new = st.sampled_from([data[start:end] * 2, *map(str.encode, pieces)])
        data = data[:start] + draw(new | st.binary(max_size=2)) + data[end:]
    return data
