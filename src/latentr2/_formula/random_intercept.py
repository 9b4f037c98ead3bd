"""lme4's notation for random effects, of which only one intercept, (1 | judge), is accepted."""

from latentr2._errors import InputError
from latentr2._formula.syntax import CONDITIONS, Node
from latentr2._wording import listing

_ALTERNATIVES = "In R, ordinal::clmm and lme4::glmer fit more general mixed models."


def is_random_effect(node: Node) -> bool:
    """Whether a node is a bar that does not stand for "or" after a condition."""
    bar = node.unwrapped()
    if not bar.calls("|", "||"):
        return False
    return not bar.arguments[0].unwrapped().calls(*CONDITIONS, "%in%", "is.na")


def find_grouping(right: Node) -> str | None:
    """The grouping column of the random intercept on a right-hand side, if it has one."""
    added = [part for sign, part in right.summands() if sign == "+"]
    groups = list(dict.fromkeys(_grouping(part) for part in added if is_random_effect(part)))
    if len(groups) > 1:
        raise InputError(
            f"The formula has {len(groups)} groupings, {listing(groups)}, and only one random "
            f"intercept can be fitted here. {_ALTERNATIVES}"
        )
    return groups[0] if groups else None


def misplaced(node: Node) -> InputError:
    return InputError(
        f"A random intercept is added on its own, like y ~ x + (1 | judge), so {node.text} cannot "
        f"be crossed, bracketed with other terms or removed. {_ALTERNATIVES}"
    )


def _grouping(term: Node) -> str:
    if not term.calls("("):
        raise InputError(
            "A random intercept needs its own brackets, like y ~ x + (1 | judge). For a logical "
            "'or', write I(a | b)."
        )
    bar = term.unwrapped()
    effects, group = bar.arguments[0], bar.arguments[1].unwrapped("factor", "as.factor", "C")
    if effects.unwrapped().text != "1":
        raise InputError(
            f"{term.text} asks for a random slope, and only a random intercept can be fitted "
            f"here: (1 | {group.text}). {_ALTERNATIVES} For a logical 'or', write I(a | b)."
        )
    if bar.calls("||"):
        raise InputError(
            f"The || of {term.text} is for uncorrelated random slopes. For a random intercept, "
            f"write (1 | {group.text}). {_ALTERNATIVES}"
        )
    if group.calls("/", "+", "*", "%in%"):
        raise InputError(
            f"{term.text} asks for nested or crossed groupings, and only one grouping column can "
            f"be fitted here. {_ALTERNATIVES}"
        )
    if group.kind != "column" or group.text == ".":
        raise InputError(
            f"The grouping of {term.text} must be one column, like (1 | judge). Add a column that "
            f"names each row's group. {_ALTERNATIVES}"
        )
    return str(group.value)
