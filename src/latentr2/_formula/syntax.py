"""R's expression grammar, read into a tree. A formula is only ever parsed here, never executed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

from latentr2._errors import InputError
from latentr2._wording import printable

_NAME = r"(?:[^\W\d]|\.(?!\d))[\w.]*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    | (?P<name>{_NAME}) | `(?P<quoted>[^`]+)` | (?P<text>"[^"]*"|'[^']*')
    | (?P<symbol>\*\*|\|\||[<>=!]=|%in%|%%|%/%|[-+*/:^~<>!&|(),=\[\]]) | (?P<other>[\w.]+|\S)""",
    re.VERBOSE,
)
_CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "Inf": float("inf")}
# R's precedence, loosest first. "!" and "sign" are the prefix operators.
_LADDER = [
    "~",
    "| ||",
    "&",
    "!",
    "< > <= >= == !=",
    "+ -",
    "* /",
    "%in% %% %/%",
    ":",
    "sign",
    "^",
]
_RANK = {symbol: rank for rank, row in enumerate(_LADDER) for symbol in row.split()}
_INFIX = set(_RANK) - {"!", "sign"}
#: The operators that give TRUE or FALSE, and have no other meaning among a formula's terms.
CONDITIONS = ("<", ">", "<=", ">=", "==", "!=", "!", "&", "|", "||")


@dataclass(frozen=True)
class Node:
    """A column, a constant, or a call. As in R, operators and `(` are calls too."""

    kind: Literal["column", "constant", "call"]
    value: Any  # the column's name, the constant, or the function's name
    arguments: tuple["Node", ...] = ()
    keywords: tuple[tuple[str, "Node"], ...] = ()
    text: str = field(default="", compare=False)  # as it was typed

    def calls(self, *names: str) -> bool:
        return self.kind == "call" and self.value in names

    def children(self) -> tuple["Node", ...]:
        return (*self.arguments, *(node for _, node in self.keywords))

    def columns(self) -> Iterator[str]:
        waiting = [self]  # a loop, as sums can be long
        while waiting:
            node = waiting.pop()
            if node.kind == "column":
                yield node.value
            waiting.extend(reversed(node.children()))

    def summands(self) -> list[tuple[str, "Node"]]:
        """The parts of a sum from left to right, each with its sign."""
        node, parts = self, []
        while node.calls("+", "-") and len(node.arguments) == 2:  # a loop, as sums can be long
            parts.append((node.value, node.arguments[1]))
            node = node.arguments[0]
        parts.append((node.value, node.arguments[0]) if node.calls("+", "-") else ("+", node))
        return parts[::-1]

    def unwrapped(self, *functions: str) -> "Node":
        """The node inside any brackets and one-argument calls of these functions."""
        node = self
        while node.calls("(", *functions) and len(node.children()) == 1:
            node = node.children()[0]
        return node

    @property
    def label(self) -> str:
        return self.value if self.kind == "column" else self.text


def column(name: str) -> Node:
    return Node("column", name, text=printable(quote(name)))


def quote(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if re.fullmatch(_NAME, name) and name not in _CONSTANTS else f"`{name}`"


def parse(source: str) -> Node:
    parser = _Parser(source)
    tree = parser.expression(0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, source: str) -> None:
        self.source, self.tokens, self.at = source, list(_TOKEN.finditer(source)), 0

    def expression(self, loosest: int) -> Node:
        first = self.at
        left = self._operand()
        while (symbol := self._peek()) in _INFIX and _RANK[symbol] >= loosest:
            self.at += 1
            right = self.expression(_RANK[symbol] + (symbol != "^"))  # only ^ groups to the right
            left = Node("call", symbol, (left, right), text=self._since(first))
        return left

    def expect(self, symbol: str) -> None:
        if self._peek() != symbol:
            self._fail()
        self.at += 1

    def _operand(self) -> Node:
        first, word = self.at, self._peek()
        kind = self.tokens[first].lastgroup if word else None
        if kind in (None, "other", "symbol") and word not in ("+", "-", "!", "(", "["):
            self._fail()
        self.at += 1
        if word in ("+", "-", "!"):
            operand = self.expression(_RANK["!" if word == "!" else "sign"])
            return Node("call", word, (operand,), text=self._since(first))
        if word == "(":
            inner = self.expression(0)
            self.expect(")")
            return Node("call", "(", (inner,), text=self._since(first))
        if word == "[":  # Python's spelling of c(…)
            return self._call("c", "]", first)
        if kind == "name" and self._peek() == "(":
            self.at += 1
            return self._call(word.removeprefix("np."), ")", first)
        if kind == "number":
            return Node("constant", float(word), text=word)
        if kind == "text":
            return Node("constant", word[1:-1], text=word)
        if word in _CONSTANTS:
            return Node("constant", _CONSTANTS[word], text=word)
        return Node("column", word.strip("`"), text=word)

    def _call(self, name: str, closer: str, first: int) -> Node:
        arguments: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        while self._peek() != closer:
            if arguments or keywords:
                self.expect(",")
            if self._peek(1) == "=":
                keyword = self._peek()
                self.at += 2
                keywords.append((keyword, self.expression(0)))
            else:
                arguments.append(self.expression(0))
        self.at += 1
        return Node("call", name, tuple(arguments), tuple(keywords), self._since(first))

    def _peek(self, ahead: int = 0) -> str:
        word = self.tokens[self.at + ahead][0] if self.at + ahead < len(self.tokens) else ""
        return "^" if word == "**" else word

    def _since(self, first: int) -> str:
        return self.source[self.tokens[first].start() : self.tokens[self.at - 1].end()]

    def _fail(self) -> NoReturn:
        if not self._peek():
            raise InputError(f"The formula {self.source!r} ends too soon: a term or ) is missing.")
        token = self.tokens[self.at]
        raise InputError(
            f"The formula cannot have {token[0]!r} at character {token.start() + 1}. Write it like "
            "y ~ a + log(b), and put a name with spaces, signs or a leading digit in backticks: "
            "`body mass`."
        )
