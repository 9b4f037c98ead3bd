"""What a formula asks for: a response, terms, offsets and a random intercept, as in R's terms()."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from latentr2._errors import InputError
from latentr2._formula.syntax import CONDITIONS, Node, column, find_column, parse, resolve_names
from latentr2._wording import listing

#: The variables that a term multiplies. A main effect has one.
Term = tuple[Node, ...]

_MAX_PRODUCTS = 50_000  # that one operator may form, repeats included
_ONE_TILDE = "The formula needs exactly one ~, outside brackets, like y ~ a + b."


@dataclass(frozen=True)
class Terms:
    """The parts of a formula, with its operators expanded into terms."""

    response: Node
    products: list[Term]  # the model's terms, with the main effects first
    offsets: list[Node]
    group_columns: tuple[str, ...]  # of the random intercept: two for (1 | site:judge)
    nonparallel: list[Term]  # the products with a slope for each threshold
    added: list[Term]  # those of them that the formula did not have
    controls: list[Term]  # the products of the smaller model, for `--controls`
    added_controls: list[Term]  # those of them that the formula did not have
    removed: list[Node]  # the variables that the formula names, but that no term is left with
    reserved: list[str]  # the columns that a . leaves out because they have another role

    @property
    def group(self) -> str | None:
        """The name of the random intercept's grouping, like "judge" or "site:judge"."""
        return ":".join(self.group_columns) or None

    @property
    def variables(self) -> list[Node]:
        """The distinct expressions that the terms multiply, like x and log(z)."""
        return list(dict.fromkeys(node for product in self.products for node in product))

    def nodes(self) -> list[Node]:
        """Return every expression that must be computed: response, variables and offsets."""
        return [self.response, *self.variables, *self.offsets]

    def columns(self) -> list[str]:
        """Return the table's columns that the formula reads, the response's first."""
        return columns_in([*self.nodes(), *map(column, self.group_columns)])

    @staticmethod
    def label(product: Iterable[Node]) -> str:
        """Return a term's name, like "a:log(b)"."""
        return ":".join(node.label for node in product)


def columns_in(nodes: Iterable[Node]) -> list[str]:
    """Return the distinct columns that these expressions read."""
    return list(dict.fromkeys(name for node in nodes for name in node.columns()))


def read_terms(
    formula: str,
    available: Sequence[str],
    reserved: Collection[str] = (),
    nonparallel: str | Iterable[str] | None = None,
    controls: str | Iterable[str] | None = None,
) -> Terms:
    """Parse a formula, expand its terms, and check that the table has its columns.

    A `.` stands for the available columns, except the response, the grouping and the `reserved`.
    A `nonparallel` term that the formula lacks is added to it, as by `ordinal::clm(nominal =)`.
    So is a term among the `controls`.
    """
    if not isinstance(formula, str) or "~" not in formula or formula.lstrip().startswith("~"):
        raise InputError("The formula must be text with the response before a ~, like y ~ a + b.")
    try:
        tree = resolve_names(parse(formula), available)
        if not tree.calls("~") or tree.arguments[0].calls("~"):
            raise InputError(_ONE_TILDE)
        response, right = tree.arguments
        if response.unwrapped("I").calls("cbind"):
            response = response.unwrapped("I")
        group_columns = _find_grouping(right)
        not_in_dot = {*response.columns(), *reserved, *group_columns}
        expander = _Expander([name for name in available if name not in not_in_dot])
        stated = expander.right_side(right)
    except RecursionError:
        raise InputError("The formula is nested too deeply. Use fewer brackets.") from None

    named_nonparallel = _named_terms(nonparallel, "nonparallel", stated, expander, available)
    named_controls = _named_terms(controls, "control", stated, expander, available)
    products = sorted(_distinct([*stated, *named_nonparallel, *named_controls]), key=len)
    nonparallel_terms = _among(products, named_nonparallel)
    control_terms = _among(products, named_controls)
    offsets = list(dict.fromkeys(expander.offsets))
    used = set(_product_of(*products))
    removed = [node for node in expander.variables if node not in used]
    left_out = not_in_dot - set(response.columns()) if "." in right.columns() else set()
    terms = Terms(
        response=response,
        products=products,
        offsets=offsets,
        group_columns=group_columns,
        nonparallel=nonparallel_terms,
        added=_without(nonparallel_terms, stated),
        controls=control_terms,
        added_controls=_without(control_terms, stated),
        removed=removed,
        reserved=[n for n in available if n in left_out and column(n) not in expander.variables],
    )
    for name in [*terms.columns(), *columns_in(removed)]:
        find_column(name, available, formula)
    for name in group_columns:
        if name in response.columns():
            raise InputError(f"The column {name!r} cannot be both the response and the grouping.")
    if response in terms.variables:
        raise InputError(f"The response {response.label!r} cannot also be a predictor.")
    return terms


class _Expander:
    """Expands the operators of a right-hand side into a list of terms."""

    def __init__(self, dot: list[str]) -> None:
        self.dot = dot  # the columns that `.` stands for
        self.variables: dict[Node, Node] = {}  # each as it was first typed
        self.offsets: list[Node] = []

    def right_side(self, node: Node) -> list[Term]:
        """Return the terms of a whole right-hand side, and set its offsets aside."""
        intercept, parts = True, []
        for sign, part in node.summands():
            if part.text in ("0", "1", "-1"):
                intercept = (sign == "+") == (part.text == "1")
            elif sign == "+" and part.calls("offset") and len(part.arguments) == 1:
                self.offsets.append(part.arguments[0])
            elif sign == "-" or not _is_random_effect(part):
                parts.append((sign, part))
        terms = self.sum(parts)
        if not intercept:
            raise InputError(
                "The thresholds are the model's intercepts and cannot be removed. "
                "Leave out the 0 or the - 1."
            )
        return sorted(terms, key=len)

    def sum(self, parts: list[tuple[str, Node]]) -> list[Term]:
        """Return the terms of a sum, in which a minus removes terms that came before it."""
        terms: list[Term] = []
        for sign, part in parts:
            expanded = self._expand(part)
            terms = terms + expanded if sign == "+" else _without(terms, expanded)
        return _distinct(terms)

    def _expand(self, node: Node) -> list[Term]:
        """Return the terms that one part of a sum stands for."""
        if node.kind == "column" and node.text == ".":
            if not self.dot:
                raise InputError("The table has no other columns for the . to stand for.")
            return [self._main_effect(column(name)) for name in self.dot]
        if _is_random_effect(node):
            raise _misplaced_random_effect(node)
        if node.calls("(") and not node.arguments[0].calls(*CONDITIONS):
            return self.sum(node.arguments[0].summands())
        if node.calls("+") and len(node.arguments) == 1:  # a + + b
            return self._expand(node.arguments[0])
        if node.calls("^"):
            return self._power(node)
        is_comparison = node.calls("%in%") and not any(node.arguments[1].columns())
        if node.calls("*", ":", "/", "%in%") and not is_comparison:
            return self._product(node)
        if node.calls("~"):
            raise InputError(_ONE_TILDE)
        if node.calls("offset"):
            raise InputError("An offset is one expression, added on its own: y ~ x + offset(z).")
        if node.kind == "constant" or node.calls(*CONDITIONS, "+", "-", "%%", "%/%", "%in%"):
            raise InputError(
                f"{node.text} is not a model term. Put arithmetic and comparisons inside I(), "
                "like I(2 * x) or I(x > 0), and a column's odd name in backticks, like `2020`."
            )
        return [self._main_effect(node)]

    def _product(self, node: Node) -> list[Term]:
        """Expand a * b, a:b, a / b or a %in% b."""
        left, right = map(self._operand, node.arguments)
        _check_size(node, len(left) * len(right))
        if node.calls("/"):
            return _distinct(left + _interactions([_product_of(*left)], right))
        if node.calls("%in%"):
            return _interactions([_product_of(*right)], left)
        return _distinct((left + right if node.calls("*") else []) + _interactions(left, right))

    def _power(self, node: Node) -> list[Term]:
        """Expand a power like (a + b + c)^2 into all interactions up to that order."""
        base, power = self._operand(node.arguments[0]), node.arguments[1].text.removesuffix("L")
        if len(base) == 1 or not power.isdigit() or int(power) < 1:
            raise InputError(
                f"In a formula, ^ crosses terms, as in (a + b + c)^2. For a power, write "
                f"I({node.text})."
            )
        terms, order = base, min(int(power), len(base))
        _check_size(node, len(base) ** order)
        for _ in range(order - 1):
            terms = _interactions(terms, base)
        return terms

    def _operand(self, node: Node) -> list[Term]:
        if not (terms := self._expand(node)):
            raise InputError(f"{node.text} leaves no term to cross. For arithmetic, use I().")
        return terms

    def _main_effect(self, node: Node) -> Term:
        first = self.variables.setdefault(node, node)
        if first.text.count("::") != node.text.count("::"):  # To R they are two variables.
            raise InputError(f"Write {first.text} and {node.text} in one way.")
        return (first,)


def _named_terms(
    wanted: str | Iterable[str] | None,
    role: str,
    stated: list[Term],
    expander: _Expander,
    available: Sequence[str],
) -> list[Term]:
    """Return the terms that an option names, in texts like "a + b", "a,b" or "b:a".

    A "." names all that the formula has `stated`. Messages call them by their `role`.
    """
    if wanted is None:
        return []
    labels = {Terms.label(product): product for product in stated}
    advice = f"The model's terms are {listing(labels, 30) or 'none'}."
    texts = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    found: list[Term] = []
    for text in (str(text).strip().removeprefix("~").strip() for text in texts):
        if text == "." or text in labels:
            found += stated if text == "." else [labels[text]]
            continue
        try:
            for part in [column(text)] if text in available else parse(f"c({text})").arguments:
                found += expander.sum(resolve_names(part, available).summands())
        except (InputError, RecursionError):
            raise InputError(f"{text!r} is no list of terms, like a + b:c. {advice}") from None
    if not found:
        raise InputError(f"Name at least one {role} term. {advice}")
    return found


def _product_of(*terms: Term) -> Term:
    """Return the one term that multiplies the variables of all these terms."""
    return tuple(dict.fromkeys(node for term in terms for node in term))


def _interactions(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct([_product_of(first, second) for first in left for second in right])


def _distinct(terms: list[Term]) -> list[Term]:
    """Drop each term that repeats an earlier one, as b:a repeats a:b."""
    first: dict[frozenset[Node], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    return list(first.values())


def _among(terms: list[Term], wanted: list[Term]) -> list[Term]:
    chosen = set(map(frozenset, wanted))
    return [term for term in terms if frozenset(term) in chosen]


def _without(terms: list[Term], removed: list[Term]) -> list[Term]:
    unwanted = set(map(frozenset, removed))
    return [term for term in terms if frozenset(term) not in unwanted]


def _check_size(node: Node, products: int) -> None:
    if products > _MAX_PRODUCTS:
        raise InputError(f"{node.text} expands to too many terms. Name those you need.")


# lme4's notation for random effects, of which only one intercept, (1 | judge), is accepted

_MIXED_MODELS_IN_R = "In R, ordinal::clmm and lme4::glmer fit more general mixed models."


def _is_random_effect(node: Node) -> bool:
    """Return whether a node is like (1 | judge), and not an "or" like (a > 0 | b > 0)."""
    bar = node.unwrapped()
    if not bar.calls("|", "||"):
        return False
    return not bar.arguments[0].unwrapped().calls(*CONDITIONS, "%in%", "is.na")


def _find_grouping(right: Node) -> tuple[str, ...]:
    """Return the columns whose combinations are the groups of the random intercept, if any."""
    added = [part for sign, part in right.summands() if sign == "+"]
    groupings: dict[frozenset[str], tuple[str, ...]] = {}  # a:b and b:a are one grouping.
    for columns in map(_grouping_of, filter(_is_random_effect, added)):
        groupings.setdefault(frozenset(columns), columns)
    if len(groupings) > 1:
        raise InputError(
            f"The formula has {len(groupings)} groupings, "
            f"{listing(map(':'.join, groupings.values()))}, and only one random intercept can be "
            f"fitted here. {_MIXED_MODELS_IN_R}"
        )
    return next(iter(groupings.values()), ())


def _misplaced_random_effect(node: Node) -> InputError:
    return InputError(
        f"A random intercept is added on its own, like y ~ x + (1 | judge), so {node.text} cannot "
        f"be crossed, bracketed with other terms or removed. {_MIXED_MODELS_IN_R}"
    )


def _grouping_of(term: Node) -> tuple[str, ...]:
    """Return the grouping columns of a term with a bar, or refuse what cannot be fitted."""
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
            f"here: (1 | {group.text}). {_MIXED_MODELS_IN_R} For a logical 'or', write I(a | b)."
        )
    if bar.calls("||"):
        raise InputError(
            f"The || of {term.text} is for uncorrelated random slopes. For a random intercept, "
            f"write (1 | {group.text}). {_MIXED_MODELS_IN_R}"
        )
    if group.calls("/", "+", "*", "%in%"):
        raise InputError(
            f"{term.text} asks for nested or crossed groupings, and only one grouping can "
            f"be fitted here. {_MIXED_MODELS_IN_R}"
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
            f"(1 | judge) or (1 | site:judge). {_MIXED_MODELS_IN_R}"
        )
    return [group.value]
