"""What holds for every renderer."""

import pytest

from ncdigraphs import Digraph, InputError
from ncdigraphs.drawing import svg, terminal, tikz
from ncdigraphs.drawing.diagram import Diagram
from tests.drawing.examples import SECTION_5

every_renderer = pytest.mark.parametrize("renderer", [terminal, svg, tikz])


@pytest.mark.parametrize(
    ("fields", "from_one"),
    [
        ({"words": ["one"]}, "words must be one for each vertex: 2, not 1"),
        ({"ids": ["1", "2", "3"]}, "ids must be one for each vertex: 2, not 3"),
    ],
)
def test_parts_that_do_not_fit_the_graph_are_refused(fields, from_one):
    with pytest.raises(InputError) as caught:
        Diagram(Digraph(2, [(0, 1)]), **fields)
    assert caught.value.from_one == from_one


def test_the_brackets_of_section_5_go_to_their_vertices():
    expected = ["<I' [I'", "]I' /0 /F'", ">F'", "<.", "/.", ">.", r"\. >0 \I'"]
    assert Diagram(SECTION_5, latent=True).shown_brackets() == expected


@every_renderer
@pytest.mark.parametrize(("arcs", "cause"), [([(0, 2), (1, 3)], "cross"), ([(1, 1)], "self-loop")])
def test_latent_brackets_need_a_graph_that_has_them(renderer, arcs, cause):
    with pytest.raises(InputError, match=cause):
        renderer.render(Diagram(Digraph(4, arcs), latent=True))


@every_renderer
@pytest.mark.parametrize("latent", [False, True])
def test_one_vertex_is_drawn_with_its_own_id(renderer, latent):
    assert "87.65" in renderer.render(Diagram(Digraph(1), ids=["87.65"], latent=latent))


@every_renderer
def test_the_order_of_the_arguments_does_not_show(renderer):
    def picture(step):
        arcs = sorted(SECTION_5.arcs)[::step]
        vertices = [0, 3, 3, 6][::step]
        labels = dict.fromkeys(arcs, "x")
        return renderer.render(
            Diagram(Digraph(7, arcs), None, None, labels, vertices, arcs, vertices)
        )

    assert picture(1) == picture(-1)


@every_renderer
def test_thousands_of_vertices_nested_past_the_recursion_limit(renderer):
    labels = {(vertex, 2399 - vertex): "zz" for vertex in range(1200)}
    picture = renderer.render(Diagram(Digraph(2400, labels), labels=labels))
    assert picture.count("zz") == 1200
