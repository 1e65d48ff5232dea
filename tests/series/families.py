"""Axioms whose counts have periods, or grow slowly, as text."""

import random

from tests.logic.formulas import random_axiom

HELPERS = """
define EvenSize    exists X : Even(X) and forall x : x in X ;
define Third(X)    first in X and forall x : x in X iff
                       (x = first or exists a : a in X and exists b : Next(a, b)
                           and exists c : Next(b, c) and Next(c, x)) ;
define OneMod3     exists X : Third(X) and last in X ;
define NoArc       forall x, y : not x -> y ;
define Star        forall x, y : x -> y implies x = first ;
define Short       forall x, y : x -> y implies Next(x, y) ;
define Rightward   forall x, y : x -> y implies x < y ;
define OneHead     forall y : exists<=1 x : x -> y ;
define OneArc      OneHead and exists<=1 y : exists x : x -> y ;
define Matching    Rightward and forall x : exists=1 y : x -> y or y -> x ;
define EvenHeads   exists X : Even(X) and forall x : x in X iff exists y : x -> y ;
"""

_SIZES = ["EvenSize", "not EvenSize", "OneMod3", "not OneMod3", "exists>=5 x : x = x"]
_SHAPES = [
    *("NoArc", "OneArc", "OneArc", "Star", "Short", "Matching", "Rightward", "Inverse"),
    "Rightward and OneHead",
    "Rightward and EvenHeads",
    "Short and exists=3 x : exists y : x -> y",
    "Star and exists<=2 y : first -> y",
    "OneArc and exists X : Third(X) and forall x, y : x -> y implies y in X",
    "Star and exists X : Odd(X) and forall y : y in X iff first -> y",
    "Rightward and OneHead and exists=2 x : exists y : x -> y",
]


def axiom(constraint):
    return f"{HELPERS} define Constraint {constraint} ;"


def random_family(seed):
    """A random formula, within one or two shapes of graph that may depend on the size."""
    chance = random.Random(seed)
    free = random_axiom(chance, depth=2).replace("define Constraint", "define Free")
    size = chance.choice(_SIZES)
    one, other = (f"({shape})" for shape in chance.sample(_SHAPES, 2))
    forms = [
        f"Free and {one}",
        f"not Free and {one}",
        f"({size}) and {one}",
        f"(({size}) and {one}) or (Free and {other})",
        f"(({size}) and {one}) or (not ({size}) and {other})",
    ]
    return f"{free}\n{axiom(chance.choice(forms))}"
