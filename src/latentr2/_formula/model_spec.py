"""A fitted formula, ready to code new rows as it coded those of the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula.column_names import find_column
from latentr2._formula.expressions import Evaluator, TransformState
from latentr2._formula.matrix import Coding
from latentr2._formula.syntax import Node
from latentr2._formula.terms import Terms, columns_in
from latentr2._tables.metadata import FileMetadata
from latentr2._tables.typed_table import TableEncoding, TypedTable, bare


@dataclass(frozen=True)
class ModelSpec:
    terms: Terms
    offsets: list[Node]  # the formula's, and the column given as the offset
    schema: TableEncoding
    state: TransformState
    coding: Coding

    @property
    def columns(self) -> list[str]:
        """The table's columns behind x and the offset."""
        return columns_in([*self.terms.variables, *self.offsets])

    @property
    def reference_levels(self) -> dict[str, Any]:
        """The level with which each factor's other levels are compared."""
        factors = (v for v in self.coding.variables.values() if v.is_factor and len(v.parts) > 1)
        return {factor.node.label: factor.parts[0] for factor in factors}

    def build(self, data: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """x and the offset for new rows. They are NaN in a row that is incomplete."""
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"New rows must be a pandas DataFrame, not a {type(data).__name__}.")
        metadata, data = FileMetadata.from_attrs(data.attrs), bare(data)
        rows = data[[find_column(name, list(data.columns)) for name in self.columns]]
        x = np.full((len(rows), len(self.coding.names)), np.nan)
        if not len(rows):
            return x, np.empty(0) if self.offsets else None
        evaluator = Evaluator(
            TypedTable(rows.set_axis(self.columns, axis=1), self.schema, metadata), self.state
        )
        values = {node: evaluator.variable(node) for node in self.terms.variables}
        shifts = [evaluator.numeric(node, "offset") for node in self.offsets]
        kept = ~evaluator.incomplete
        evaluator.refuse_failures(kept)
        x[kept] = self.coding.matrix({node: v[kept] for node, v in values.items()}, kept.sum())
        return x, np.where(kept, np.sum(shifts, axis=0), np.nan) if shifts else None
