"""Reading YAML files, and checking them against the schemas in workflow/schemas.

The reader refuses what YAML would misread in silence, and every error names its line or its key.
"""

import codecs
import difflib
import math
import re
from contextlib import suppress
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from latentr2._errors import InputError
from latentr2._files import PathLike, fingerprint, write_text
from latentr2._reproduction.config.bundle import ROOT

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_MISREAD_INTEGER = re.compile(r"[-+]?0\d+|.*:.*")  # YAML 1.1 reads both 0100 and 1:4 as 64
# 10.000 is a float, and may have been meant as ten thousand. So a float counts as a whole number
# only from this size on, where it was written like 1e4.
_SMALLEST_WHOLE_FLOAT = 1000
_TYPES = jsonschema.Draft202012Validator.TYPE_CHECKER.redefine_many(
    {
        "integer": lambda _, value: type(value) is int,
        "number": lambda _, value: type(value) in (int, float) and math.isfinite(value),
    }
)
_Validator = jsonschema.validators.extend(jsonschema.Draft202012Validator, type_checker=_TYPES)


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """YAML's safe loader, which here refuses repeated keys and numbers that it would misread."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    _refuse(key, f"the key {key.value!r} is given twice; keep one")
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_whole_number(self, node: yaml.ScalarNode) -> Any:
        if _MISREAD_INTEGER.fullmatch(node.value):
            _refuse(node, f"YAML misreads {node.value}; write a plain number, a list, or quotes")
        return self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole_number)


def _refuse(node: yaml.Node, problem: str) -> None:
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def read_yaml(path: PathLike) -> dict[str, Any]:
    """Read a YAML or JSON file that is in UTF-8, or in UTF-16 with a byte-order mark."""
    try:
        content = yaml.load(Path(path).read_bytes(), _Loader)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except yaml.reader.ReaderError as error:
        raise InputError(
            f"{path} is not UTF-8 text (at byte {error.position}). Save it as UTF-8."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(
            f"{path}, line {line}: {error.problem}. Correct that line; YAML indents with spaces, "
            "and needs quotes around text that holds ': ' or starts with a sign."
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no keys. Write one a line, as in 'replications: 100'.")
    return content


def top_level_keys(path: PathLike) -> list[str]:
    """Return a YAML file's keys without judging its values, or none if it cannot be parsed."""
    try:
        node = yaml.compose(Path(path).read_bytes(), _Loader)
    except (OSError, yaml.YAMLError):
        return []
    return [str(key.value) for key, _ in node.value] if isinstance(node, yaml.MappingNode) else []


def for_snakemake(path: str) -> str:
    """Check a config file, and return its path, or that of a copy in UTF-8 if it is in UTF-16."""
    content = read_yaml(path)
    if not Path(path).read_bytes().startswith((codecs.BOM_LE, codecs.BOM_BE)):
        return path
    text = yaml.safe_dump(content, sort_keys=False)
    copy = f".snakemake/latentr2/config-{fingerprint(text)}.yaml"
    write_text(copy, text)
    return copy


def validated(
    content: dict[str, Any], kind: str = "config", file: str | None = None
) -> dict[str, Any]:
    """Validate `content` against KIND.schema.yaml, and return it. Errors name `file`, if given.

    A config's values are first converted to the types that the schema asks for.
    """
    if kind == "config":
        content = _convert(content, _schema("config"))
    errors = _Validator(_schema(kind)).iter_errors(content)
    messages = sorted({str(key_error(*_explain(error), file)) for error in errors})
    if messages:
        raise InputError("\n".join(messages))
    return content


def key_error(key: str, problem: str, file: str | None = None) -> InputError:
    """Return the error for a problem with one key of the config, or of another file."""
    where = f"{file}, key" if file else "Config key"
    return InputError(f"{where} {key}: {problem}")


@cache
def _schema(kind: str) -> dict[str, Any]:
    """Return a schema. The others may use the definitions of the config's schema."""
    schema = read_yaml(ROOT / f"workflow/schemas/{kind}.schema.yaml")
    if kind != "config":
        schema["$defs"] = _schema("config")["$defs"] | schema.get("$defs", {})
    return schema


def _convert(value: Any, schema: Any) -> Any:
    """Convert a value and all that it holds to the types that its schema asks for.

    Nested values of `--config` arrive as text, and so does 1/3 in YAML. What cannot be converted
    is left as it is, for the validation to report.
    """
    if not isinstance(schema, dict):
        return value
    if "$ref" in schema:
        schema = _schema("config")["$defs"][schema["$ref"].rpartition("/")[2]]
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {str(key): _convert(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list):
        return [_convert(item, schema.get("items")) for item in value]
    types = schema.get("type", [])
    return _convert_scalar(value, {types} if isinstance(types, str) else set(types))


def _convert_scalar(value: Any, types: set[str]) -> Any:
    """Convert one value to one of these types of JSON Schema, if it can be."""
    if isinstance(value, str):
        if "null" in types and value in ("null", ""):
            return None
        if "boolean" in types:
            return _BOOLEANS.get(value.strip().lower(), value)
        if "string" not in types and types & {"integer", "number"}:
            with suppress(ValueError, ArithmeticError):
                value = _parse_number(value)
    is_whole_float = type(value) is float and value >= _SMALLEST_WHOLE_FLOAT and value.is_integer()
    if is_whole_float and "integer" in types:
        return int(value)
    wants_text = "string" in types and "number" not in types
    if wants_text and type(value) in (int, float):
        return str(value)
    return value


def _parse_number(text: str) -> int | float:
    if text.strip().isdecimal():
        return int(text)
    return float(Fraction(text) if "/" in text else text)


def _explain(error: jsonschema.ValidationError) -> tuple[str, str]:
    """Return the key that failed the validation, and what is wrong with it."""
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
