import re
import shutil
import subprocess

import pytest
from hypothesis import given

from ncdigraphs import Digraph
from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.tikz import render
from tests.drawing.examples import (
    CONTROLS,
    MARKUP,
    SECTION_5,
    chain_of,
    diagrams,
    facts,
    facts_of_line,
    long_sentence,
)

EDGE = re.compile(r"\\depedge\[(.*)\]\{(\d+)\}\{(\d+)\}\{(.*?)\}")
TIPS = {"": "tail", "stealth": "head", "open triangle 45": "hollow"}

# A page a picture, of the picture's own size.
PREAMBLE = r"""\documentclass{article}
\usepackage{tikz-dependency}
\hoffset=-1in \voffset=-1in
\newcommand{\page}[1]{\setbox0=\hbox{\input{#1}}%
  \pdfpagewidth=\wd0 \pdfpageheight=\dimexpr\ht0+\dp0\relax \shipout\box0}
\begin{document}
"""


def run(*command, folder=None):
    return subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=120)


@pytest.fixture
def compiled(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    if run("kpsewhich", "tikz-dependency.sty").returncode:
        pytest.skip("the LaTeX package tikz-dependency is not installed")

    def compile_(*pictures):
        document = PREAMBLE
        for index, diagram in enumerate(pictures):
            (tmp_path / f"{index}.tex").write_text(render(diagram), encoding="utf-8")
            document += rf"\page{{{index}.tex}}"
        (tmp_path / "all.tex").write_text(document + r"\end{document}")
        flags = "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"
        result = run("pdflatex", *flags, "all.tex", folder=tmp_path)
        assert result.returncode == 0, result.stdout[-2000:]
        assert f"({len(pictures)} page" in result.stdout
        return tmp_path / "all.pdf"

    return compile_


def text_of(pdf, *options):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    return run("pdftotext", *options, pdf, "-").stdout


@given(diagrams())
def test_the_diagram_can_be_read_back(diagram):
    source = render(diagram)
    arcs = []
    for options, head, dependent, label in EDGE.findall(source):
        arrows = re.search(r"edge style=\{([\w ]+)-([\w ]+)", options)
        start, end = arrows.groups() if arrows else ("", "stealth")
        ends = [(int(head) - 1, TIPS[start]), (int(dependent) - 1, TIPS[end])]
        arcs += facts_of_line(ends, label.replace(r"\_", "_"), "very thick" in options)
    assert sorted(arcs) == facts(diagram)
    assert {int(top) - 1 for top in re.findall(r"\\deproot.*?\{(\d+)", source)} == diagram.tops
    cells = re.findall(r"\|\[(.*)\]\|", source)
    assert {v for v, style in enumerate(cells) if "very thick" in style} == diagram.marked


def test_every_kind_of_picture_compiles(compiled):
    labels = {(0, 1): "obl:přes", (1, 0): "nsubj", (2, 2): "self", (1, 3): "x", (0, 2): "y"}
    czech = ["Žluťoučký", "kůň", "r\u030ceka", ""]
    compiled(
        Diagram(SECTION_5, latent=True),
        Diagram(SECTION_5, highlight=[(0, 1), (1, 6), (6, 0)], marked=[0, 1, 6], caption="a cycle"),
        Diagram(Digraph(1), latent=True),
        Diagram(Digraph(4, labels), czech, labels=labels, tops=[1, 2]),
        Diagram(Digraph(len(MARKUP)), ids=MARKUP),
        Diagram(Digraph(len(MARKUP)), MARKUP, MARKUP),
        chain_of([*MARKUP, *CONTROLS, "`", "\\&", "\\\\", "\\end{deptext}"]),
        long_sentence(),
    )


def test_text_stays_text(compiled):
    texts = ["<b>", '"', r"\relax", "50%", "a&b", "#1", "{x}", "[1em]", "|x|", "a--b", r"\x1b"]
    shown = text_of(compiled(chain_of(texts)), "-raw").replace(" ", "")
    assert [text for text in texts if shown.count(text) != 3] == []


def test_a_label_steps_aside_for_the_arrow_from_root(compiled):
    labels = {(0, 2): "across"}
    diagram = Diagram(Digraph(3, labels), ["left", "top", "right"], labels=labels, tops=[1])
    words = re.findall(r'xMin="(.*?)".*xMax="(.*?)".*>(\w+)<', text_of(compiled(diagram), "-bbox"))
    spans = {word: (float(start), float(end)) for start, end, word in words}
    start, end = spans["across"]
    assert sum(spans["left"]) / 2 < start < end < sum(spans["top"]) / 2


def test_comments_say_what_latex_will_need():
    assert "XeLaTeX" not in render(Diagram(SECTION_5))
    assert "XeLaTeX" in render(Diagram(Digraph(1), ["书"]))
    assert "use SVG" not in render(long_sentence())
    assert "use SVG" in render(Diagram(Digraph(3000)))
