"""The smallest string with each verdict, which is a counterexample where one is wanted."""

from ncdigraphs.grammar.classes import BRACKETS, KINDS, Classes, Verdict

# Gaps, arcs, and the string: compared in this order.
_Example = tuple[int, int, str]


def smallest_strings(classes: Classes) -> dict[Verdict, str]:
    """For each verdict that some string has, one with the fewest vertices, then the fewest arcs.

    The verdicts come in the order of these strings.
    """
    bodies: dict[int, _Example] = dict.fromkeys(classes.leaves, (1, 0, "{}"))
    spans: dict[int, _Example] = {}
    items: dict[int, _Example] = {}
    known = None
    while bodies != known:
        known = dict(bodies)
        for body, (gaps, arcs, string) in known.items():
            for kind in KINDS:
                example = gaps, arcs + kind.bit_count(), string.join(BRACKETS[kind])
                _offer(spans, classes.spans[body][kind], example)
                if kind:
                    _offer(items, classes.items[body][kind - 1], example)
        for span, (gaps, arcs, string) in spans.items():
            _offer(bodies, classes.shifts[span][0], (gaps + 1, arcs, string + "{}"))
            for item, last in items.items():
                example = gaps + last[0], arcs + last[1], string + last[2]
                _offer(bodies, classes.joins[span][item], example)
    smallest = {classes.empty: ""}
    for span in sorted(spans, key=spans.__getitem__):
        smallest.setdefault(classes.verdicts[span], spans[span][2])
    return smallest


def _offer(best: dict[int, _Example], key: int, example: _Example) -> None:
    if key not in best or example < best[key]:
        best[key] = example
