"""The growth rate of each named family, as a Markdown table:

python -m scripts.evaluation.growth_table
"""

import ncdigraphs as nc
from ncdigraphs.families.names import FAMILIES


def row(name: str) -> list[str]:
    formula = nc.family(name).formula()
    degree = str(len(formula.equation) - 1) if formula.equation else "past the limit"
    # The docs list the families that are too large with mh4, and each takes seconds to refuse.
    is_refused = "unambiguous" in FAMILIES[name]
    wider = "" if is_refused else f"{nc.family(f'{name}+mh4').formula().growth:.10g}"
    return [f"`{name}`", f"{formula.growth:.10g}", f"{formula.exponent:g}", degree, wider]


def main() -> None:
    print("| Family | Growth | Exponent | Degree of the equation | Growth with `mh4` |")
    print("|---|--:|--:|--:|--:|")
    for name in FAMILIES:
        print("|", " | ".join(row(name)), "|", flush=True)


if __name__ == "__main__":
    main()
