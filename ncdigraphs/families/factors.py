"""The automata whose intersection is one variant of a family."""

from collections.abc import Callable

from ncdigraphs._errors import LimitError
from ncdigraphs.families.axioms import Axioms
from ncdigraphs.families.statements import component_classes
from ncdigraphs.families.words import word_automaton, word_classes
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.lexicon import lexicalize
from ncdigraphs.grammar.parts import MAX_CHANNELS, MH4
from ncdigraphs.grammar.relations import PAIRS, classes_of
from ncdigraphs.grammar.variants import UNCONSTRAINED, ChannelLabels, Variant


def factors_of(
    definition: Axioms, variant: Variant, layer: Callable[[Variant], Classes]
) -> list[Classes]:
    """A variant is built on the `layer` below it, which is cached. First come the axioms on
    unlabelled graphs, then the rules on labels, and last one derivation for each MH4 graph.
    """
    if variant.one_derivation:
        ambiguous = layer(variant._replace(one_derivation=False))
        canonical = _ignoring_colours(component_classes(definition.compiler), variant)
        return [ambiguous, canonical.relabelled([0] * ambiguous.channels)]
    if channels := variant.channel_labels:
        unlabelled = layer(variant._replace(channel_labels=()))
        with definition.explaining_limits(variant):
            rules = [_ignoring_colours(each, variant) for each in _of_rules(definition, channels)]
        return [unlabelled.relabelled([0] * len(channels)), *rules]
    axioms = [_ignoring_colours(each, variant) for each in _of_unlabelled_logic(definition)]
    if definition.space == MH4:
        return [*axioms, *word_classes(definition.compiler, variant.firsts, variant.others)]
    return [_of_foma(definition, variant), *axioms]


def _ignoring_colours(classes: Classes, variant: Variant) -> Classes:
    return classes.recoloured([0] * len(variant.firsts), [0] * len(variant.others))


def _of_rules(definition: Axioms, channels: ChannelLabels) -> list[Classes]:
    """The rules on labels, except those that a mask on the scores enforces."""
    if len(channels) > MAX_CHANNELS:
        raise LimitError(f"the rules tell more than {MAX_CHANNELS} kinds of label apart")
    rules = (rule for rule in definition.rules() if not rule.is_mask(definition.space))
    return [rule.classes(definition.space, channels) for rule in rules]


def _of_unlabelled_logic(definition: Axioms) -> list[Classes]:
    """The axioms in logic that mention no label or word, and such rules of the other axioms."""
    statements = (each for each in definition.statements().values() if not each.topics())
    rules = (rule for rule in definition.all_rules() if rule not in definition.rules())
    axioms = [each.classes(definition.space) for each in statements]
    return axioms + [rule.classes(definition.space) for rule in rules]


def _of_foma(definition: Axioms, variant: Variant) -> Classes:
    """The axioms in foma, together with the constraints on words."""
    compiler, colours = definition.compiler, (variant.firsts, variant.others)
    automaton, pairs = definition.automaton(), compiler.shipped().compile(PAIRS)
    if variant.firsts == variant.others == UNCONSTRAINED:
        with definition.explaining_limits():
            return classes_of(automaton, pairs)
    words = ([word_automaton(compiler, word) for word in group] for group in colours)
    return lexicalize(automaton, pairs, *words)
