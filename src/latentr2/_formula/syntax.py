"""Parsing a formula into a tree by R's grammar, and finding the columns that it names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import pi
from typing import Any, Literal, NoReturn

from latentr2._errors import InputError
from latentr2._spelling import CONSTANTS, NAME, backquote, similar_names
from latentr2._tables.layout import JOINT
from latentr2._wording import listing, printable

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?(?![\w.]))
    | (?P<name>(?:{NAME}:::?)?{NAME}) | `(?P<quoted>[^`]+)` | (?P<text>"[^"]*"|'[^']*')
    | (?P<symbol>\*\*|\|\||&&|[<>=!]=|%in%|%%|%/%|[-+*/:^~<>!&|(),=\[\]]) | (?P<other>[\w.]+|\S)""",
    re.VERBOSE,
)
# The packages that our functions come from. R does not take stats::offset() for an offset.
_PREFIX = re.compile(r"^(np\.|(base|stats|splines):::?(?!offset))")
_COMPARISONS = "< > <= >= == !="
# R's precedence, loosest first. "!" and "sign" are the prefix operators.
_PRECEDENCE = [
    "~",
    "| ||",
    "& &&",
    "!",
    _COMPARISONS,
    "+ -",
    "* /",
    "%in% %% %/%",
    ":",
    "sign",
    "^",
]
_RANK = {symbol: rank for rank, row in enumerate(_PRECEDENCE) for symbol in row.split()}
_INFIX = set(_RANK) - {"!", "sign"}
#: The operators that give TRUE or FALSE, and have no other meaning among a formula's terms.
CONDITIONS = (*_COMPARISONS.split(), "!", "&", "&&", "|", "||")
_SYNTAX_ADVICE = {
    "$": "Name the column without its table.",
    "[": "A formula takes whole columns. Select the rows beforehand.",
    "=": "To compare, write ==.",
    ",": "Join terms with +.",
    ")": "A term before it is missing, or it closes no bracket.",
    "%": "The operators with a % are %in%, %% and %/%.",
    **dict.fromkeys("\"'`", "Nothing closes that quotation mark."),
    **dict.fromkeys(_INFIX, "A term before it is missing."),
}


@dataclass(frozen=True)
class Node:
    """A column, a constant, or a call. As in R, operators and `(` are calls too."""

    kind: Literal["column", "constant", "call"]
    value: Any  # the column's name, the constant, or the function's name
    arguments: tuple["Node", ...] = ()
    keywords: tuple[str, ...] = ()  # each argument's name, or ""
    text: str = field(default="", compare=False)  # as it was typed

    def calls(self, *names: str) -> bool:
        """Return whether the node is a call of one of these functions or operators."""
        return self.kind == "call" and self.value in names

    def columns(self) -> Iterator[str]:
        """Yield the name of each column in the expression, from left to right."""
        waiting = [self]  # a loop, as sums can be long
        while waiting:
            node = waiting.pop()
            if node.kind == "column":
                yield node.value
            waiting.extend(reversed(node.arguments))

    def summands(self) -> list[tuple[str, "Node"]]:
        """Return the parts of a sum from left to right, each with its sign."""
        node, parts = self, []
        while node.calls("+", "-") and len(node.arguments) == 2:  # a loop, as sums can be long
            parts.append((node.value, node.arguments[1]))
            node = node.arguments[0]
        parts.append((node.value, node.arguments[0]) if node.calls("+", "-") else ("+", node))
        return parts[::-1]

    def unwrapped(self, *functions: str) -> "Node":
        """Return the node inside any brackets and one-argument calls of these functions."""
        node = self
        while node.calls("(", *functions) and len(node.arguments) == 1:
            node = node.arguments[0]
        return node

    @property
    def label(self) -> str:
        """The node's name in a result: a column's name, or else the text as it was typed."""
        return self.value if self.kind == "column" else self.text


def column(name: str) -> Node:
    """Return the node that stands for a column."""
    return Node("column", name, text=printable(backquote(name)))


def parse(source: str) -> Node:
    """Parse a formula or an expression into a tree."""
    parser = _Parser(source)
    tree = parser.expression(0)
    parser.expect("")
    return tree


class _Parser:
    """A parser by precedence climbing. `at` is the position of the next token."""

    def __init__(self, source: str) -> None:
        self.source, self.tokens, self.at = source, list(_TOKEN.finditer(source)), 0

    def expression(self, loosest: int) -> Node:
        """Parse operands and operators, as long as these have at least the rank `loosest`."""
        first = self.at
        left = self._operand()
        while (symbol := self._peek()) in _INFIX and _RANK[symbol] >= loosest:
            if symbol in _COMPARISONS.split() and left.calls(*_COMPARISONS.split()):
                self._fail("Join two comparisons with &, like x > 0 & x < 5.")
            self.at += 1
            groups_to_the_right = symbol == "^"
            right = self.expression(_RANK[symbol] + (0 if groups_to_the_right else 1))
            left = Node("call", symbol, (left, right), ("", ""), self._text_since(first))
        return left

    def expect(self, symbol: str) -> None:
        if self._peek() != symbol:
            self._fail()
        self.at += 1

    def _operand(self) -> Node:
        """Parse a constant, a column, a call, a bracket, or a sign and what follows it."""
        first, word = self.at, self._peek()
        kind = self.tokens[first].lastgroup if word else None
        if kind in (None, "other", "symbol") and word not in ("+", "-", "!", "(", "["):
            self._fail()
        self.at += 1
        if word in ("+", "-", "!"):
            operand = self.expression(_RANK["!" if word == "!" else "sign"])
            return Node("call", word, (operand,), ("",), self._text_since(first))
        if word == "(":
            inner = self.expression(0)
            self.expect(")")
            return Node("call", "(", (inner,), ("",), self._text_since(first))
        if word == "[":  # Python's spelling of c(…)
            return self._call("c", "]", first)
        if kind == "name" and self._peek() == "(":
            self.at += 1
            return self._call(_PREFIX.sub("", word), ")", first)
        if kind == "number":
            return Node("constant", float(word.removesuffix("L")), text=word)
        if kind == "text":
            return Node("constant", word[1:-1], text=word)
        if word in CONSTANTS:
            return Node("constant", CONSTANTS[word], text=word)
        return Node("column", word.strip("`"), text=word)

    def _call(self, name: str, closer: str, first: int) -> Node:
        """Parse the arguments of a call that began at the token `first`, up to its `closer`."""
        arguments: list[Node] = []
        keywords: list[str] = []
        while self._peek() != closer:
            if arguments:
                self.expect(",")
            is_named = self._peek(1) == "="
            keywords.append(self._peek().strip("`'\"") if is_named else "")
            self.at += 2 if is_named else 0
            arguments.append(self.expression(0))
        self.at += 1
        return Node("call", name, tuple(arguments), tuple(keywords), self._text_since(first))

    def _peek(self, ahead: int = 0) -> str:
        word = self.tokens[self.at + ahead][0] if self.at + ahead < len(self.tokens) else ""
        return "^" if word == "**" else word

    def _text_since(self, first: int) -> str:
        return self.source[self.tokens[first].start() : self.tokens[self.at - 1].end()]

    def _fail(self, advice: str = "") -> NoReturn:
        """Refuse the next token, with advice on what to write."""
        if not self._peek():
            raise InputError(f"The formula {self.source!r} ends too soon: a term or ) is missing.")
        token = self.tokens[self.at]
        advice = advice or _SYNTAX_ADVICE.get(
            token[0],
            "Write it like y ~ a + log(b), and put a name with spaces, signs or a leading digit in "
            "backticks: `body mass`.",
        )
        raise InputError(
            f"The formula cannot have {token[0]!r} at character {token.start() + 1}. {advice}"
        )


# Finding the column that a name in a formula or an option stands for

NO_CONTRASTS = 'Each level is compared with the first. To choose that one, write relevel(x, "a").'
_NAME_ADVICE = {
    "NA": " To make a value missing, name it with --missing. To test for one, write is.na(x).",
    "NULL": " For an argument's default, leave the argument out.",
    "T": " For the constant, write TRUE.",
    "F": " For the constant, write FALSE.",
    **dict.fromkeys(
        ["contr.sum", "contr.treatment", "contr.poly", "contr.helmert", "Sum", "Treatment"],
        f" {NO_CONTRASTS}",
    ),
}


def find_column(name: str, available: Sequence[str], formula: str = "") -> str:
    """Return a column's full name, or refuse a name that the table lacks or has twice."""
    name = _full_name(name, available)
    found = available.count(name)
    if found > 1:
        raise InputError(f"The table has {found} columns named {name!r}. Rename all but one.")
    if not found:
        # A name like dose (mg), typed without its backticks, has been read in pieces.
        whole = [other for other in available if name in other and other in formula]
        meant = [other for other in whole if backquote(other) not in formula]
        meant += similar_names(name, available)
        hint = f" Did you mean {printable(backquote(meant[0]))}?" if meant else ""
        hint += _NAME_ADVICE.get(name, "")
        raise InputError(
            f"The table has no column {name!r}.{hint} Its columns are {listing(available, 30)}."
        )
    return name


def resolve_names(node: Node, available: Sequence[str], keyword: str = "") -> Node:
    """Return the tree with each column under its full name, and R's pi, T and F as constants.

    A column of that name comes first. T and F count only as a named argument, like raw = T,
    since elsewhere they may be a misspelt column.
    """
    if all(name in available for name in node.columns()):
        return node
    if node.kind == "call":
        pairs = zip(node.arguments, node.keywords, strict=True)
        return replace(node, arguments=tuple(resolve_names(a, available, k) for a, k in pairs))
    name = _full_name(node.value, available)
    constants = {"pi": pi, "np.pi": pi, **({"T": True, "F": False} if keyword else {})}
    if name in constants and name not in available:
        return Node("constant", constants[name], text=node.text)
    return replace(node, value=name)


def _full_name(name: str, available: Sequence[str]) -> str:
    """Return the name of the column, where price may stand for `Rate us - price`."""
    if name in available:
        return name
    longer = [other for other in available if other.endswith(JOINT + name)]
    return longer[0] if len(longer) == 1 else name
