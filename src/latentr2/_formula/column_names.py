"""Finding the column that a name in a formula or an option stands for."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from math import pi

from latentr2._errors import InputError
from latentr2._formula.syntax import Node, backquote
from latentr2._tables.layout import JOINT
from latentr2._wording import listing, printable

NO_CONTRASTS = 'Each level is compared with the first. To choose that one, write relevel(x, "a").'
_HINTS = {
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
    """The column's full name, once it is sure that the table has exactly one such column."""
    name = _full_name(name, available)
    if (found := available.count(name)) > 1:
        raise InputError(f"The table has {found} columns named {name!r}. Rename all but one.")
    if not found:
        folded = {other.casefold(): other for other in available}
        close = get_close_matches(name.casefold(), folded, n=1)
        # A name like dose (mg), typed without its backticks, has been read in pieces.
        whole = [other for other in available if name in other and other in formula]
        meant = [other for other in whole if backquote(other) not in formula]
        meant += [folded[other] for other in close]
        hint = f" Did you mean {printable(backquote(meant[0]))}?" if meant else ""
        hint += _HINTS.get(name, "")
        raise InputError(
            f"The table has no column {name!r}.{hint} Its columns are {listing(available, 30)}."
        )
    return name


def resolve_names(node: Node, available: Sequence[str], keyword: str = "") -> Node:
    """The tree with each column under its full name, and R's pi, T and F where no column is.

    T and F count only as a named argument, like raw = T. Elsewhere they may be a misspelt column.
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
    """An item of a survey question may go by its own name: price for `Rate us - price`."""
    if name in available:
        return name
    longer = [other for other in available if other.endswith(JOINT + name)]
    return longer[0] if len(longer) == 1 else name
