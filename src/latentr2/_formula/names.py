"""Finding the column that a name in a formula or an option stands for."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from latentr2._errors import InputError
from latentr2._formula.syntax import Node, quote
from latentr2._tables.layout import JOINT
from latentr2._wording import listing, printable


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


def resolve_names(node: Node, available: Sequence[str]) -> Node:
    """The tree with each column under its full name."""
    if all(_full_name(name, available) == name for name in node.columns()):
        return node
    if node.kind == "column":
        return replace(node, value=_full_name(node.value, available))
    return replace(
        node,
        arguments=tuple(resolve_names(child, available) for child in node.arguments),
        keywords=tuple((key, resolve_names(child, available)) for key, child in node.keywords),
    )


def _full_name(name: str, available: Sequence[str]) -> str:
    """An item of a survey question may go by its own name: price for `Rate us - price`."""
    if name in available:
        return name
    longer = [other for other in available if other.endswith(JOINT + name)]
    return longer[0] if len(longer) == 1 else name
