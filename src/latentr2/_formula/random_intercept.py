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


def find_grouping(right: Node) -> tuple[str, ...]:
    """Return the columns whose combinations are the groups of the random intercept, if any."""
    added = [part for sign, part in right.summands() if sign == "+"]
    groupings: dict[frozenset[str], tuple[str, ...]] = {}  # a:b and b:a are one grouping.
    for columns in map(_grouping, filter(is_random_effect, added)):
        groupings.setdefault(frozenset(columns), columns)
    if len(groupings) > 1:
        raise InputError(
            f"The formula has {len(groupings)} groupings, "
            f"{listing(map(':'.join, groupings.values()))}, and only one random intercept can be "
            f"fitted here. {_ALTERNATIVES}"
        )
    return next(iter(groupings.values()), ())


def misplaced(node: Node) -> InputError:
    return InputError(
        f"A random intercept is added on its own, like y ~ x + (1 | judge), so {node.text} cannot "
        f"be crossed, bracketed with other terms or removed. {_ALTERNATIVES}"
    )


def _grouping(term: Node) -> tuple[str, ...]:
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
            f"{term.text} asks for nested or crossed groupings, and only one grouping can "
            f"be fitted here. {_ALTERNATIVES}"
        )
    return tuple(dict.fromkeys(_grouping_columns(group, term)))


def _grouping_columns(group: Node, term: Node) -> list[str]:
    """Return the columns of a grouping like judge, site:judge or interaction(site, judge)."""
    group = group.unwrapped("factor", "as.factor", "C")
    if group.calls(":", "interaction") and group.arguments:
        return [name for part in group.arguments for name in _grouping_columns(part, term)]
    if group.kind != "column" or group.text == ".":
        raise InputError(
            f"The grouping of {term.text} must be one column or a combination of columns, like "
            f"(1 | judge) or (1 | site:judge). {_ALTERNATIVES}"
        )
    return [group.value]
