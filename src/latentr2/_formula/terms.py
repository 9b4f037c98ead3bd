"""What a formula asks for: a response, offsets, and terms that are products of variables.

formulaic expands the terms. It would run any Python that it is given, so it sees only stand-in
names (v0, v1, …) and operators, and never a word of the user's.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from formulaic import Formula

from latentr2._errors import InputError
from latentr2._formula.syntax import Node, column, parse, quote
from latentr2._tables.layout import JOINT
from latentr2._wording import listing, printable

_MAX_PRODUCTS = 50_000  # that formulaic may form, repeats included, while it expands a formula


@dataclass(frozen=True)
class Terms:
    response: Node
    offsets: list[Node]
    variables: dict[str, Node]  # by stand-in name
    products: list[tuple[str, ...]]  # each term's stand-in names, main effects first
    group: str | None  # the column of the random intercept
    nonparallel: tuple[str, ...]  # the labels of the terms with a slope for each threshold
    added: tuple[str, ...]  # those of them that the formula did not have

    def nodes(self) -> list[Node]:
        return [self.response, *self.variables.values(), *self.offsets]

    def columns(self) -> list[str]:
        nodes = [*self.nodes(), *([] if self.group is None else [column(self.group)])]
        return list(dict.fromkeys(name for node in nodes for name in node.columns()))

    def label(self, product: Iterable[str]) -> str:
        return ":".join(self.variables[name].label for name in product)


def read_terms(
    formula: str,
    available: Sequence[str],
    reserved: Collection[str] = (),
    nonparallel: str | Iterable[str] | None = None,
) -> Terms:
    """`.` stands for the available columns but the response's, the grouping and the `reserved`.

    A `nonparallel` term that the formula lacks is added to it, as by `ordinal::clm(nominal =)`.
    """
    if not isinstance(formula, str) or "~" not in formula or formula.lstrip().startswith("~"):
        raise InputError("The formula must be text with the response before a ~, like y ~ a + b.")
    try:
        tree = parse(formula)
        if any(JOINT in name for name in available):
            tree = _with_full_names(tree, available)
        if not tree.calls("~") or tree.arguments[0].calls("~"):
            raise InputError("The formula needs exactly one ~, outside brackets, like y ~ a + b.")
        response, right = tree.arguments
        group = _grouping(right)
        taken = {*response.columns(), *reserved, group}
        translator = _Translator([name for name in available if name not in taken])
        expanded = Formula(translator.sum(right, outermost=True)[0])
    except RecursionError:
        raise InputError("The formula is nested too deeply. Use fewer brackets.") from None

    products = [tuple(factor.expr for factor in term.factors) for term in expanded]
    if ("1",) not in products:
        raise InputError(
            "The thresholds are the model's intercepts and cannot be removed. "
            "Leave out the 0 or the - 1."
        )
    products.remove(("1",))
    stated = list(products)
    wanted = [] if nonparallel is None else _listed(nonparallel, translator, stated, available)
    products = sorted(_distinct([*stated, *wanted]), key=len)
    if group in response.columns():
        raise InputError(f"The column {group!r} cannot be both the response and the grouping.")
    if group is not None:
        find_column(group, available)
    for node in [response, *translator.names, *translator.offsets]:
        for name in node.columns():
            find_column(name, available)
    used = {name for product in products for name in product}
    variables = {name: node for node, name in translator.names.items() if name in used}
    if response in variables.values():
        raise InputError(f"The response {response.label!r} cannot also be a predictor.")
    chosen = [product for product in products if set(product) in map(set, wanted)]
    labels = tuple(":".join(variables[name].label for name in product) for product in chosen)
    added = tuple(label for label, p in zip(labels, chosen, strict=True) if p not in stated)
    offsets = list(dict.fromkeys(translator.offsets))
    return Terms(response, offsets, variables, products, group, labels, added)


def _distinct(products: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    first: dict[frozenset[str], tuple[str, ...]] = {}
    for product in products:
        first.setdefault(frozenset(product), product)
    return list(first.values())


def _listed(
    wanted: str | Iterable[str],
    translator: "_Translator",
    stated: list[tuple[str, ...]],
    available: Sequence[str],
) -> list[tuple[str, ...]]:
    """The terms that texts like "a + b", "a,b" or "b:a" name. "." names all that are `stated`."""
    nodes = {name: node for node, name in translator.names.items()}
    labels = {":".join(nodes[name].label for name in product): product for product in stated}
    advice = f"The model's terms are {listing(labels, 30) or 'none'}."
    texts = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    found: list[tuple[str, ...]] = []
    for text in (str(text).strip().removeprefix("~").strip() for text in texts):
        if text == "." or text in labels:
            found += stated if text == "." else [labels[text]]
            continue
        try:
            parts = [column(text)] if text in available else parse(f"c({text})").children()
            sums = [Formula(translator.sum(_with_full_names(p, available))[0]) for p in parts]
        except (InputError, RecursionError):
            raise InputError(f"{text!r} is no list of terms, like a + b:c. {advice}") from None
        found += [tuple(f.expr for f in t.factors) for part in sums for t in part if str(t) != "1"]
    if not found:
        raise InputError(f"Name at least one nonparallel term. {advice}")
    return found


def _is_random(node: Node) -> bool:
    """Whether a bar stands for a random effect, and not for "or" between two conditions."""
    bar = node.unwrapped()
    return bar.calls("|", "||") and not any(
        side.unwrapped().calls(*_CONDITIONS, "%in%", "is.na") for side in bar.arguments[:1]
    )


def _grouping(right: Node) -> str | None:
    """The column of the one random intercept that is added to the other terms, if there is one."""
    bars = []
    while right.calls("+", "-") and len(right.arguments) == 2:
        bars += [right.arguments[1]] if right.calls("+") else []
        right = right.arguments[0]
    groups: dict[str, Node] = {}
    for term in filter(_is_random, [right, *reversed(bars)]):
        bar = term.unwrapped()
        effects, group = bar.arguments
        group = group.unwrapped("factor", "as.factor", "C")
        if bar is term:
            raise InputError(
                "A random intercept needs its own brackets, like y ~ x + (1 | judge). For a "
                "logical 'or', write I(a | b)."
            )
        if effects.unwrapped().text != "1":
            raise InputError(
                f"{term.text} asks for a random slope, and only a random intercept can be fitted "
                f"here: (1 | {group.text}). {_MIXED_MODELS} For a logical 'or', write I(a | b)."
            )
        if bar.calls("||"):
            raise InputError(
                f"The || of {term.text} is for uncorrelated random slopes. For a random "
                f"intercept, write (1 | {group.text}). {_MIXED_MODELS}"
            )
        if group.calls("/", "+", "*", "%in%"):
            raise InputError(
                f"{term.text} asks for nested or crossed groupings, and only one grouping column "
                f"can be fitted here. {_MIXED_MODELS}"
            )
        if group.kind != "column" or group.text == ".":
            raise InputError(
                f"The grouping of {term.text} must be one column, like (1 | judge). Add a column "
                f"that names each row's group. {_MIXED_MODELS}"
            )
        groups[group.value] = term
    if len(groups) > 1:
        raise InputError(
            f"The formula has {len(groups)} groupings, {listing(groups)}, and only one random "
            f"intercept can be fitted here. {_MIXED_MODELS}"
        )
    return next(iter(groups), None)


def select_terms(terms: Terms, wanted: str | Iterable[str]) -> list[str]:
    """The labels of the terms that `wanted` names, in the model's order."""
    labels = {frozenset(terms.variables[v] for v in p): terms.label(p) for p in terms.products}
    advice = f"The model's terms are {listing(labels.values(), 30) or 'none'}."
    texts = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    found: set[str] = set()
    for text in map(str, texts):
        if text.strip() == "." or text.strip() in labels.values():
            found |= set(labels.values()) if text.strip() == "." else {text.strip()}
            continue
        translator = _Translator([])
        try:
            listed = _with_full_names(
                parse(f"c({text.strip().removeprefix('~')})"), terms.columns()
            )
            parts = [Formula(translator.sum(part)[0]) for part in listed.children()]
        except (InputError, RecursionError):
            raise InputError(f"{text!r} is no list of terms, like a + b:c. {advice}") from None
        nodes = {name: node for node, name in translator.names.items()}
        for term in (term for part in parts for term in part if str(term) != "1"):
            product = [nodes[factor.expr] for factor in term.factors]
            if frozenset(product) not in labels:
                label = ":".join(node.label for node in product)
                raise InputError(f"The model has no term {label!r}. {advice}")
            found.add(labels[frozenset(product)])
    if not found:
        raise InputError(f"Name at least one term. {advice}")
    return [label for label in labels.values() if label in found]


def find_column(name: str, available: Sequence[str]) -> str:
    """The column's full name, once it is sure that the table has exactly one such column."""
    name = _full_name(name, available)
    if (found := available.count(name)) > 1:
        raise InputError(f"The table has {found} columns named {name!r}. Rename all but one.")
    if not found:
        folded = {other.casefold(): other for other in available}
        close = get_close_matches(name.casefold(), folded, n=1)
        hint = f" Did you mean {printable(quote(folded[close[0]]))}?" if close else ""
        raise InputError(
            f"The table has no column {name!r}.{hint} Its columns are {listing(available, 30)}."
        )
    return name


def _full_name(name: str, available: Sequence[str]) -> str:
    """An item of a survey question may go by its own name: price for `Rate us - price`."""
    if name in available:
        return name
    longer = [other for other in available if other.endswith(JOINT + name)]
    return longer[0] if len(longer) == 1 else name


def _with_full_names(node: Node, available: Sequence[str]) -> Node:
    if all(_full_name(name, available) == name for name in node.columns()):
        return node
    if node.kind == "column":
        return replace(node, value=_full_name(node.value, available))
    return replace(
        node,
        arguments=tuple(_with_full_names(child, available) for child in node.arguments),
        keywords=tuple((key, _with_full_names(child, available)) for key, child in node.keywords),
    )


class _Translator:
    """Rewrites a right-hand side for formulaic. Each method gives text and a bound on its terms."""

    def __init__(self, others: list[str]) -> None:
        self.others = others
        self.names: dict[Node, str] = {}
        self.offsets: list[Node] = []

    def sum(self, node: Node, outermost: bool = False) -> tuple[str, int]:
        parts = []
        while node.calls("+", "-") and len(node.arguments) == 2:  # a loop, as sums can be long
            parts.append((node.value, node.arguments[1]))
            node = node.arguments[0]
        parts.append((node.value, node.arguments[0]) if node.calls("+", "-") else ("+", node))
        text, size = "", 0
        for sign, part in reversed(parts):
            if outermost and sign == "+" and part.calls("offset") and len(part.children()) == 1:
                self.offsets.append(part.children()[0])
            elif outermost and sign == "+" and _is_random(part):
                continue  # `_grouping` has taken it.
            elif outermost and part.kind == "constant" and part.text in ("0", "1"):
                text += f" {sign} {part.text}"
            else:
                term, count = self._term(part)
                text, size = f"{text} {sign} {term}", size + count
        return ("1" + text if outermost else f"({text.removeprefix(' + ')})"), size

    def _term(self, node: Node) -> tuple[str, int]:
        if node.kind == "column" and node.text == ".":
            if not self.others:
                raise InputError("The table has no other columns for the . to stand for.")
            names = [self._variable(column(name)) for name in self.others]
            return f"({' + '.join(names)})", len(names)
        if _is_random(node):
            raise InputError(
                f"A random intercept is added on its own, like y ~ x + (1 | judge), so {node.text} "
                f"cannot be crossed, bracketed with other terms or removed. {_MIXED_MODELS}"
            )
        if node.calls("("):
            inner = node.arguments[0]
            return (self._variable(node), 1) if inner.calls(*_CONDITIONS) else self.sum(inner)
        if node.calls("*", ":", "/", "%in%", "^"):
            text, size = self._power(node) if node.calls("^") else self._product(node)
            if size > _MAX_PRODUCTS:
                raise InputError(f"{node.text} expands to too many terms. Name those you need.")
            return text, size
        if node.calls("offset"):
            raise InputError("An offset is one expression, added on its own: y ~ x + offset(z).")
        if node.kind == "constant" or node.calls(*_CONDITIONS, "+", "-", "~", "%%", "%/%"):
            raise InputError(
                f"{node.text} is not a model term. Put arithmetic and comparisons inside I(), "
                "like I(2 * x) or I(x > 0), and a column's odd name in backticks, like `2020`."
            )
        return self._variable(node), 1

    def _product(self, node: Node) -> tuple[str, int]:
        (left, m), (right, n) = (self._term(side) for side in node.arguments)
        symbol = "in" if node.value == "%in%" else node.value
        return f"({left} %{symbol}% {right})", m * n + (m + n) * (symbol != ":")

    def _power(self, node: Node) -> tuple[str, int]:
        (base, size), power = self._term(node.arguments[0]), node.arguments[1].text
        if size == 1 or not power.isdigit() or int(power) < 1:
            raise InputError(
                f"In a formula, ^ crosses terms, as in (a + b + c)^2. For a power, write "
                f"I({node.text})."
            )
        order = min(int(power), size)
        return f"({base} ** {order})", size**order

    def _variable(self, node: Node) -> str:
        return self.names.setdefault(node, f"v{len(self.names)}")


_CONDITIONS = ("<", ">", "<=", ">=", "==", "!=", "!", "&", "|", "||")
_MIXED_MODELS = "In R, ordinal::clmm and lme4::glmer fit more general mixed models."
