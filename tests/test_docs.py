"""The manual's examples are run, and its tables of results are computed again.

A `console` block is a shell session and a `pycon` block a Python one; `...` stands for anything.
"""

import doctest
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import ncdigraphs as nc
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.reader import read_scripts
from ncdigraphs.cli import main
from ncdigraphs.families.names import FAMILIES
from tests.grammar.products import products_of
from tests.support import ROOT, ncfst, run

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text(page))


def blocks(*languages):
    return [
        pytest.param(block, id=f"{page}-{number}")
        for page in PAGES
        for number, (language, block) in enumerate(blocks_of(page))
        if language in languages
    ]


def sessions(first):
    """Each page's first console or pycon block, or else all its later ones."""
    found = []
    for page in PAGES:
        own = [
            pytest.param(language, block, id=f"{page}-{number}")
            for number, (language, block) in enumerate(blocks_of(page))
            if language in ("console", "pycon")
        ]
        found += own[:1] if first else own[1:]
    return found


def table_after(page, heading):
    table = re.search(r"(?m)(^\|.*\n)+", text(page).split(heading)[1])[0]
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in table.splitlines()[2:]]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def checkout(empty_folder, tmp_path, monkeypatch):
    for folder in ("examples", "fst"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.syspath_prepend(tmp_path)  # As in an interactive Python.


def run_shell_session(block):
    for program, sign in [("foma", r"\bfoma -|engine foma"), ("fstcompile", "fstcompile")]:
        if re.search(sign, block) and not shutil.which(program):
            pytest.skip(f"{program} is not on the PATH")
    if "train_parser.py" in block and not find_spec("torch"):
        pytest.skip("torch is not installed")
    for step in re.split(r"(?m)^\$ ", block)[1:]:
        command, _, expected = step.partition("\n")
        shown = subprocess.run(
            ["bash", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        ).stdout
        assert doctest.OutputChecker().check_output(expected, shown, FLAGS), f"{command}\n{shown}"


def run_python_session(block):
    for module in ("torch", "supar", "torch_struct"):
        if module in block and not find_spec(module):
            pytest.skip(f"{module} is not installed")
    example = doctest.DocTestParser().get_doctest(block, {}, "example", None, 0)
    result = doctest.DocTestRunner(optionflags=FLAGS).run(example)
    assert result.attempted and not result.failed


RUNNERS = {"console": run_shell_session, "pycon": run_python_session}


@pytest.mark.parametrize(("language", "block"), sessions(first=True))
def test_first_examples_need_no_clone(language, block, empty_folder):
    # The clone may be on Python's path, so an import from it would work even here.
    assert not re.search(r"\b(examples|fst|scripts)[/.]", block)
    RUNNERS[language](block)


@pytest.mark.parametrize(("language", "block"), sessions(first=False))
def test_later_examples_run_in_a_clone(language, block, checkout):
    RUNNERS[language](block)


@pytest.mark.parametrize("block", blocks("foma", "mso"))
def test_axioms_compile_and_constrain(block, axiom_file):
    path = axiom_file(block, "mine.mso" if "exists" in block else "mine.foma")
    assert 0 < nc.family("digraph", [path]).count(5) < 62464


def test_the_example_axioms():
    files = [path for end in ("mso", "foma") for path in ROOT.glob(f"examples/*.{end}")]
    assert files and all(0 < nc.family("digraph", [path]).count(5) < 62464 for path in files)
    assert nc.family("out", [ROOT / "examples/one-top.mso"]) == nc.family("out-tree")
    assert nc.family("dag", [ROOT / "examples/bipartite.mso"]).count(4) == 179


@pytest.mark.parametrize("block", blocks("sh"))
def test_setup_commands_are_installs_or_make_targets(block):
    """These change the machine, so they are not run. The commands behind the targets are tested."""
    for line in block.splitlines():
        program, *arguments = line.partition("#")[0].split()
        if program == "make":
            assert run("make", "--dry-run", *arguments, cwd=ROOT)
        else:
            assert (program, arguments[0]) == ("pip", "install")


def test_no_example_goes_unrun():
    assert not blocks("", "python", "bash", "shell")


@pytest.mark.parametrize("page", PAGES)
def test_links_and_paths_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text(page)):
        assert (PAGES[page].parent / link).exists(), link
    for path in re.findall(r"`((?:fst|ncdigraphs|scripts|tests|examples)/[\w./-]*)`", text(page)):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("page", PAGES)
def test_links_to_sections_name_a_heading(page):
    for link, section in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)\)", text(page)):
        headings = re.findall(r"(?m)^#+ (.*)", text(Path(link).name or page))
        anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
        assert section in anchors, f"{link}#{section}"


def undocumented(manual):
    """The public names that no piece of code in the manual shows, as a user would write them."""
    code = "\n".join(re.findall(r"(?ms)^```(?:console|pycon)\n.*?^```", manual))
    prose = re.sub(r"(?ms)^```.*?^```", "", manual)
    code += "\n" + "\n".join(re.findall(r"`[^`\n]+`", prose))
    classes = nc.Digraph, nc.Family, nc.Distribution, nc.Corpus, nc.Sentence, nc.CountingFormula
    members = (name for each in classes for name in vars(each) if name[0] != "_")
    forms = {name: rf"[.`]{name}[`(]|\.{name}\b" for name in (*nc.__all__, *members)}
    for command in main.commands.values():
        options = (each for param in command.params for each in param.opts if each[0] == "-")
        forms |= {name: rf"[ `]{name}(?![\w-])" for name in (f"ncfst {command.name}", *options)}
    return [name for name, form in forms.items() if not re.search(form, code)]


def test_the_public_surface_is_in_the_manual():
    assert undocumented("\n".join(map(text, PAGES))) == []


def test_an_english_word_documents_nothing():
    missing = undocumented("You can count and sample a family, or call `d.entropy()`.")
    assert {"count", "sample", "family"} <= set(missing) and "entropy" not in missing


def test_the_readme_quotes_an_axiom_as_it_stands():
    (quoted,) = (block for language, block in blocks_of("README.md") if language == "text")
    assert quoted in (ROOT / "fst" / "axioms.foma").read_text(encoding="utf-8")


def test_the_map_of_the_paper_names_real_definitions():
    scope = read_scripts(Compiler().scripts).scope
    for _, script, names in table_after("paper.md", "## In the scripts"):
        for name in re.findall(r"\w+", names):
            assert name in scope and f"define {name}" in (ROOT / script).read_text(encoding="utf-8")


def test_the_table_of_growth_rates():
    """With mh4, only the first row: the others take seconds each."""
    rows = table_after("formulas.md", "## Growth rates")
    assert [name for name, *_ in rows] == list(FAMILIES)
    exceptions = re.search(r"-0.5 for\s(.*)", text("formulas.md"))[1]
    for name, growth, *_ in rows:
        formula = nc.family(name).formula()
        assert growth == f"{formula.growth:.10g}"
        assert formula.exponent == (-0.5 if f"`{name}`" in exceptions else -1.5)
    assert rows[0][-1] == f"{nc.family('digraph+mh4').formula().growth:.10g}"


def test_the_table_of_products():
    rows = table_after("performance.md", "## Products a span")
    listed = {name.strip(" `"): int(number) for number, names in rows for name in names.split(",")}
    products = {name: products_of(name) for name in FAMILIES}
    assert listed.items() <= products.items() and max(listed.values()) == max(products.values())


def test_the_table_of_treebanks(shared_data):
    rows = table_after("corpora.md", "## Two treebanks")
    families = [name for name, *_ in rows if name.removesuffix("+mh4") in FAMILIES]
    wider = [f"--family={name}" for name in families if name not in FAMILIES]
    files = "en_ewt-ud-dev.conllu", "cs_pud-ud-test.conllu"
    columns = [(file, layer) for file in files for layer in ("basic", "enhanced")]

    def percent(part, whole):
        return f"{100 * part / whole:.1f}"

    for column, (file, layer) in enumerate(columns, 1):
        command = "coverage", shared_data / file, "--layer", layer, "--format", "json"
        ours = json.loads(ncfst(*command, *wider).stdout)
        graphs, arcs, crossing = ours["graphs"], ours["arcs"], ours["graphs"] - ours["noncrossing"]
        assert [row[column] for row in rows] == [
            f"{graphs} / {arcs}",
            f"{crossing} ({percent(crossing, graphs)} %)",
            str(graphs - ours["mh4"]),
            *(
                f"{percent(ours['families'][f], graphs)} / {percent(ours['arcs_kept'][f], arcs)}"
                for f in families
            ),
            ours["narrowest"],
        ]
