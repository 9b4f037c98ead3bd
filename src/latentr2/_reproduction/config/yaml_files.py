"""Reading YAML as people save it, and refusing what YAML would let pass in silence."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from latentr2._errors import InputError
from latentr2._files import PathLike, fingerprint, write_text


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    _refuse(key, f"the key {key.value!r} is given twice; keep one")
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_whole_number(self, node: yaml.ScalarNode) -> Any:
        if re.fullmatch(r"[-+]?0\d+|.*:.*", node.value):  # YAML 1.1 reads 0100 as 64, 1:4 as 64
            _refuse(node, f"YAML misreads {node.value}; write a plain number, a list, or quotes")
        return self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole_number)


def _refuse(node: yaml.Node, problem: str) -> None:
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def read_yaml(path: PathLike) -> dict[str, Any]:
    """The keys of a YAML (or JSON) file in UTF-8, or in UTF-16 with a byte-order mark."""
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
    """Check a config file. Snakemake cannot read UTF-16, so such a file gets a copy."""
    content = read_yaml(path)
    if not Path(path).read_bytes().startswith((codecs.BOM_LE, codecs.BOM_BE)):
        return path
    text = yaml.safe_dump(content, sort_keys=False)
    copy = f".snakemake/latentr2/config-{fingerprint(text)}.yaml"
    write_text(copy, text)
    return copy
