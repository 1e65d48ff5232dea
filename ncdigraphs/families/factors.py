"""The automata whose intersection is one variant of a family."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ncdigraphs._errors import LimitError
from ncdigraphs.families.words import word_automaton, word_classes
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.components import classes_of_words, component_words
from ncdigraphs.grammar.lexicon import lexicalize
from ncdigraphs.grammar.parts import MAX_CHANNELS, MH4
from ncdigraphs.grammar.relations import PAIRS, classes_of_strings
from ncdigraphs.grammar.variants import UNCONSTRAINED, ChannelLabels, Variant
from ncdigraphs.logic.formulas import LABELS
from ncdigraphs.rules.definition import Definition


def factors_of(
    definition: Definition, variant: Variant, layer: Callable[[Variant], Classes]
) -> list[Classes]:
    """A variant is built on the `layer` below it, which is cached. First come the axioms on
    unlabelled graphs, then the rules on labels, and last one derivation for each MH4 graph.
    """
    if variant.one_derivation:
        ambiguous = layer(variant._replace(one_derivation=False))
        canonical = _ignoring_colours(
            classes_of_words(component_words(definition.compiler)), variant
        )
        return [ambiguous, canonical.relabelled([0] * ambiguous.channels)]
    if channels := variant.channel_labels:
        unlabelled = layer(variant._replace(channel_labels=()))
        with explaining_limits(definition, variant):
            rules = [_ignoring_colours(each, variant) for each in _of_rules(definition, channels)]
        return [unlabelled.relabelled([0] * len(channels)), *rules]
    axioms = [_ignoring_colours(each, variant) for each in _of_unlabelled_logic(definition)]
    if definition.space == MH4:
        return [*axioms, *word_classes(definition.compiler, variant.firsts, variant.others)]
    return [_of_foma(definition, variant), *axioms]


def _ignoring_colours(classes: Classes, variant: Variant) -> Classes:
    return classes.recoloured([0] * len(variant.firsts), [0] * len(variant.others))


def _of_rules(definition: Definition, channels: ChannelLabels) -> list[Classes]:
    """The rules on labels, except those that a mask on the scores enforces."""
    if len(channels) > MAX_CHANNELS:
        raise LimitError(f"the rules tell more than {MAX_CHANNELS} kinds of label apart")
    return [rule.classes(channels) for rule in definition.enforced("search")]


def _of_unlabelled_logic(definition: Definition) -> list[Classes]:
    """The axioms in logic that mention no label or word, and such rules of the other axioms."""
    statements = (each for each in definition.statements.values() if each.is_on_bare_graphs)
    axioms = [each.classes(definition.space) for each in statements]
    return axioms + [rule.classes() for rule in definition.enforced("automaton")]


def _of_foma(definition: Definition, variant: Variant) -> Classes:
    """The axioms in foma, together with the constraints on words."""
    compiler, colours = definition.compiler, (variant.firsts, variant.others)
    automaton, pairs = compiler.compile(definition.in_foma), compiler.shipped().compile(PAIRS)
    if variant.firsts == variant.others == UNCONSTRAINED:
        with explaining_limits(definition):
            return classes_of_strings(automaton, pairs)
    words = ([word_automaton(compiler, word) for word in group] for group in colours)
    return lexicalize(automaton, pairs, *words)


@contextmanager
def explaining_limits(definition: Definition, variant: Variant | None = None) -> Iterator[None]:
    """Add to a `LimitError` which axioms led to it, or for rules on labels, what to do."""
    try:
        yield
    except LimitError as error:
        is_mh4 = definition.space == MH4
        if not (variant and variant.channel_labels):
            parts = [*definition.parts(), *[MH4.name] * is_mh4]
            raise LimitError(f"{', '.join(parts) or 'digraph'}: {error}") from None
        without_crossing = ", or try the family without mh4" if is_mh4 else ""
        raise LimitError(
            "use argmax, max or top_k with this family; for probabilities, keep fewer rules "
            f"on labels{without_crossing}. Probabilities need one automaton of all the rules "
            f"of {' and '.join(definition.axioms_on(LABELS))}, which passes a limit: {error}"
        ) from None
