"""The families that users can ask for. A new one needs its place in this list."""

from latentr2._errors import InputError
from latentr2._models.continuation import Continuation
from latentr2._models.cumulative import CUMULATIVE
from latentr2._models.log_linear import Adjacent, Multinomial
from latentr2._models.model import Family

FAMILIES = {
    family.name: family for family in (CUMULATIVE, Adjacent(), Continuation(), Multinomial())
}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"There is no family {name!r}. Choose one of: {', '.join(FAMILIES)}.")
    return FAMILIES[name]
