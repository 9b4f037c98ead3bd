"""Validating YAML against a schema in workflow/schemas, with errors that name the key."""

import difflib
import math
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

import jsonschema

from latentr2._errors import InputError
from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.yaml_files import read_yaml

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
# 10.000 is a float, and may have been meant as ten thousand: only an int is an integer here.
_TYPES = jsonschema.Draft202012Validator.TYPE_CHECKER.redefine_many(
    {
        "integer": lambda _, value: type(value) is int,
        "number": lambda _, value: type(value) in (int, float) and math.isfinite(value),
    }
)
_Validator = jsonschema.validators.extend(jsonschema.Draft202012Validator, type_checker=_TYPES)


def validated(
    content: dict[str, Any], kind: str = "config", file: str | None = None
) -> dict[str, Any]:
    """Validate `content` against KIND.schema.yaml, and return it. Errors name `file`, if given.

    A config's values are first converted to the types that the schema asks for.
    """
    if kind == "config":
        content = _coerce(content, _schema())
    found = _Validator(_schema(kind)).iter_errors(content)
    if errors := sorted({str(key_error(*_explain(error), file)) for error in found}):
        raise InputError("\n".join(errors))
    return content


def key_error(key: str, problem: str, file: str | None = None) -> InputError:
    return InputError(f"{f'{file}, key' if file else 'Config key'} {key}: {problem}")


@cache
def _schema(kind: str = "config") -> dict[str, Any]:
    schema = read_yaml(ROOT / f"workflow/schemas/{kind}.schema.yaml")
    return schema if kind == "config" else schema | {"$defs": _schema()["$defs"] | schema["$defs"]}


def _coerce(value: Any, schema: Any) -> Any:
    """Convert to the schema's types: `--config` values arrive as text, and so does 1/3 in YAML."""
    if not isinstance(schema, dict):
        return value
    if "$ref" in schema:
        schema = _schema()["$defs"][schema["$ref"].rpartition("/")[2]]
    types = schema.get("type", [])
    types = [types] if isinstance(types, str) else types
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {str(key): _coerce(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list):
        return [_coerce(item, schema.get("items")) for item in value]
    if isinstance(value, str):
        if "null" in types and value in ("null", ""):
            return None
        if "boolean" in types:
            return _BOOLEANS.get(value.strip().lower(), value)
        if "string" not in types and {"integer", "number"} & set(types):
            with suppress(ValueError, ArithmeticError):
                number = Fraction(value) if "/" in value else value
                value = int(value) if value.strip().isdecimal() else float(number)
    if type(value) is float and "integer" in types and value >= 1000 and value.is_integer():
        return int(value)  # written as 1e4
    if type(value) in (int, float) and "string" in types and "number" not in types:
        return str(value)
    return value


def _explain(error: jsonschema.ValidationError) -> tuple[str, str]:
    """The key, and what is wrong with it."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error.path)
    schema: Any = error.schema
    found: Any = error.instance
    if error.validator == "additionalProperties":
        known = list(schema["properties"])
        name = next(key for key in found if key not in known)
        close = difflib.get_close_matches(name.lower(), known, n=1)
        path += f".{name}"
        problem = "there is no such key. " + (
            f"Did you mean {close[0]}?" if close else f"The keys here are: {', '.join(known)}."
        )
    elif error.validator == "required":
        path += "." + next(key for key in schema["required"] if key not in found)
        problem = "it is missing. Add it (see config/README.md)."
    else:
        shown = "an empty value" if found is None else repr(found)
        problem = f"{shown} will not do. Give {schema['description']}."
    return path.lstrip("."), problem
