"""Pushing each quantifier as far in as it goes, since the cost of an automaton grows with the
number of variables that are free at once.

The result has no `forall` and no `implies`. Each `exists` binds one variable, and no `not` stands
directly over an `and` or an `or`.
"""

from dataclasses import replace

from ncdigraphs.logic.formulas import Formula

_DUAL = {"and": "or", "or": "and"}


def narrowed(formula: Formula) -> Formula:
    operands, where = [narrowed(operand) for operand in formula.operands], formula.where
    match formula.operator:
        case "not":
            return _not(operands[0])
        case "and" | "or":
            return _joined(formula.operator, operands, where)
        case "implies":
            return _joined("or", [_not(operands[0]), operands[1]], where)
        case "exists":
            return _exist(formula.variables, operands[0], where)
        case "forall":
            return _not(_exist(formula.variables, _not(operands[0]), where))
    return replace(formula, operands=tuple(operands))


def _not(formula: Formula) -> Formula:
    if formula.operator in _DUAL:
        operands = tuple(map(_not, formula.operands))
        return Formula(_DUAL[formula.operator], (), operands, formula.where)
    if formula.operator == "not":
        return formula.operands[0]
    return Formula("not", (), (formula,), formula.where)


def _parts(operator: str, formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if formula.operator == operator else (formula,)


def _joined(operator: str, formulas: list[Formula], where: str) -> Formula:
    operands = tuple(part for formula in formulas for part in _parts(operator, formula))
    return Formula(operator, (), operands, where) if operands[1:] else operands[0]


def _exist(variables: tuple[str, ...], body: Formula, where: str) -> Formula:
    """Quantify the variables one by one. The one that occurs with the fewest others goes
    innermost.
    """

    def company(variable: str) -> int:
        parts = (part.free for part in _parts("and", body) if variable in part.free)
        return len(frozenset[str]().union(*parts))

    waiting = list(reversed(variables))
    while waiting:
        waiting.remove(variable := min(waiting, key=company))
        body = _exists(variable, body, where)
    return body


def _exists(variable: str, body: Formula, where: str) -> Formula:
    if variable not in body.free:  # A graph has a vertex, so there is a value to choose.
        return body
    if body.operator == "or":
        return _joined("or", [_exists(variable, part, where) for part in body.operands], where)
    outside = [part for part in _parts("and", body) if variable not in part.free]
    if not outside:
        return Formula("exists", (variable,), (body,), where)
    inside = _joined("and", [part for part in body.operands if variable in part.free], where)
    return _joined("and", [*outside, _exists(variable, inside, where)], where)
