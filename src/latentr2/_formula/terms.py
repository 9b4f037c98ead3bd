"""What a formula asks for: a response, offsets, and terms that are products of variables.

formulaic expands the terms. It would run any Python that it is given, so it sees only stand-in
names (v0, v1, …) and operators, and never a word of the user's.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from formulaic import Formula

from latentr2._errors import InputError
from latentr2._formula.syntax import Node, column, parse, quote
from latentr2._wording import listing, printable

_MAX_PRODUCTS = 50_000  # that formulaic may form, repeats included, while it expands a formula


@dataclass(frozen=True)
class Terms:
    response: Node
    offsets: list[Node]
    variables: dict[str, Node]  # by stand-in name
    products: list[tuple[str, ...]]  # each term's stand-in names, main effects first

    def nodes(self) -> list[Node]:
        return [self.response, *self.variables.values(), *self.offsets]

    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for node in self.nodes() for name in node.columns()))


def read_terms(formula: str, available: Sequence[str], reserved: Collection[str] = ()) -> Terms:
    """`.` stands for the available columns that are neither in the response nor `reserved`."""
    if not isinstance(formula, str) or "~" not in formula or formula.lstrip().startswith("~"):
        raise InputError("The formula must be text with the response before a ~, like y ~ a + b.")
    try:
        tree = parse(formula)
        if not tree.calls("~") or tree.arguments[0].calls("~"):
            raise InputError("The formula needs exactly one ~, outside brackets, like y ~ a + b.")
        response, right = tree.arguments
        taken = {*response.columns(), *reserved}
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
    for node in [response, *translator.names, *translator.offsets]:
        for name in node.columns():
            require_column(name, available)
    used = {name for product in products for name in product}
    variables = {name: node for node, name in translator.names.items() if name in used}
    if response in variables.values():
        raise InputError(f"The response {response.label!r} cannot also be a predictor.")
    return Terms(response, list(dict.fromkeys(translator.offsets)), variables, products)


def require_column(name: str, available: Sequence[str]) -> None:
    if (found := available.count(name)) > 1:
        raise InputError(f"The table has {found} columns named {name!r}. Rename all but one.")
    if not found:
        folded = {other.casefold(): other for other in available}
        close = get_close_matches(name.casefold(), folded, n=1)
        hint = f" Did you mean {printable(quote(folded[close[0]]))}?" if close else ""
        raise InputError(
            f"The table has no column {name!r}.{hint} Its columns are {listing(available, 30)}."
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
        if node.calls("("):
            inner = node.arguments[0]
            return (self._variable(node), 1) if inner.calls(*_CONDITIONS) else self.sum(inner)
        if node.calls("*", ":", "/", "%in%", "^"):
            text, size = self._power(node) if node.calls("^") else self._product(node)
            if size > _MAX_PRODUCTS:
                raise InputError(f"{node.text} expands to too many terms. Name those you need.")
            return text, size
        if node.calls("|"):
            raise InputError(
                f"Random effects such as ({node.text}) are not supported. For a logical "
                "'or', write I(a | b)."
            )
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


_CONDITIONS = ("<", ">", "<=", ">=", "==", "!=", "!", "&")
