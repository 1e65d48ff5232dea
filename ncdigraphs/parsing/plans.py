"""A family's grammars, packed for the kernels."""

from functools import lru_cache

from ncdigraphs._errors import LimitError
from ncdigraphs.families.automata import classes_of, grammar_of
from ncdigraphs.grammar.classes import Classes, intersection
from ncdigraphs.grammar.variants import Variant, View
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.rules.definition import Definition


def plan_of(definition: Definition, variant: Variant) -> Plan:
    if isinstance(plan := _plan_or_refusal(definition, variant), str):
        raise LimitError(plan)
    return plan


@lru_cache(maxsize=512)
def _plan_or_refusal(definition: Definition, variant: Variant) -> Plan | str:
    """It can take seconds to find that a grammar is too large, so that is remembered too."""
    try:
        return Plan(grammar_of(definition, variant), colours=len(variant.others))
    except LimitError as error:
        return str(error)


@lru_cache(maxsize=512)
def plan_outside(ours: Definition, theirs: Definition, own: View, other: View) -> Plan | None:
    """The plan for the members of one family that another lacks, or None if there are none."""
    from ncdigraphs.families.factors import explaining_limits
    from ncdigraphs.grammar.factoring import factored

    if (ours, own) == (theirs, other):
        return None

    def side(definition: Definition, view: View) -> Classes:
        classes = classes_of(definition, view.variant)
        classes = classes.recoloured(view.first_colour_of, view.other_colour_of)
        return classes.relabelled(view.channel_of).within(ours.space)

    lacking = side(theirs, other).judging(lambda verdict: [not any(verdict)])
    with explaining_limits(ours):
        outside = intersection([side(ours, own), lacking])
        if not any(map(any, outside.verdicts)):
            return None
        return Plan(factored(outside), colours=len(own.other_colour_of))
