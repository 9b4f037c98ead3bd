"""Measures that come without a fitted model: what `convert` and `score` have in common."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from latentr2._measures.registry import label, short_label
from latentr2._wording import printable


@dataclass(frozen=True, repr=False)
class MeasureList:
    r2: dict[str, float]
    omitted: dict[str, str]  # the reason for each measure that is not given
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain Python values."""
        return asdict(self)

    def _heading(self) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        width = max(len(label(name)) for name in self.r2)
        table = [f"{label(name):{width}}  {value:z7.4f}" for name, value in self.r2.items()]
        notes = [
            f"Left out: {', '.join(short_label(n) for n in self.omitted if self.omitted[n] == why)}"
            f". {why}"
            for why in dict.fromkeys(self.omitted.values())
        ]
        blocks = (self._heading(), table, notes, [f"Warning: {w}" for w in self.warnings])
        return "\n\n".join(
            "\n".join(textwrap.fill(printable(line), 100, subsequent_indent="  ") for line in block)
            for block in blocks
            if block
        )
