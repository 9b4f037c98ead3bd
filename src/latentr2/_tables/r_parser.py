"""Parsing R's serialization with rdata, which by itself knows no raw vectors and no size limit."""

from functools import partial
from typing import Any

import numpy as np
from rdata import parser

from latentr2._tables.source import CELL_BYTES, check_size

_RAW, _INTEGER = 24, 13  # R's numbers for these types.


def parse(data: bytes) -> Any:
    sizes: list[int] = []
    expanders = dict(parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(_sequence, expanders[name], sizes)
    is_workspace = data[:2] == b"RD"
    try:
        extension = ".rda" if is_workspace else ".rds"
        return parser.parse_data(data, altrep_constructor_dict=expanders, extension=extension)
    except NotImplementedError as error:
        if "RAW" not in str(error):
            raise
    sizes.clear()
    body = data.split(b"\n", 1)[1] if is_workspace else data
    form, body = body.split(b"\n", 1)
    reader = _knowing_raw(form[:1])
    return reader(
        memoryview(body), expand_altrep=True, altrep_constructor_dict=expanders
    ).parse_all()


def _sequence(expand: Any, sizes: list[int], state: Any) -> Any:
    """R stores 1:1e9 as three numbers."""
    sizes.append(CELL_BYTES * int(state.value[0]))
    check_size(sum(sizes))
    return expand(state)


def _knowing_raw(form: bytes) -> Any:
    """rdata's parser for this form, made to take a raw vector for small whole numbers."""
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._binary import ParserBinary
    from rdata.parser._parser import BYTECODE_SPECIAL_SET
    from rdata.parser._xdr import ParserXDR

    base: Any = {b"A": ParserASCII, b"B": ParserBinary, b"X": ParserXDR}[form]

    class Parser(base):
        at_type = at_raw = False

        def parse_R_object(self, seen: Any = None, code: Any = None, info_int: Any = None) -> Any:
            given = info_int is not None and parser.RObjectType(info_int) in BYTECODE_SPECIAL_SET
            self.at_type = not given
            return super().parse_R_object(seen, code, info_int)

        def parse_int(self) -> int:
            number = super().parse_int()
            self.at_raw, self.at_type = self.at_type and number & 0xFF == _RAW, False
            return number - _RAW + _INTEGER if self.at_raw else number

        def parse_nullable_int_array(self, **options: Any) -> Any:
            if not self.at_raw:
                return super().parse_nullable_int_array(**options)
            length = self.parse_int()
            if form == b"A":
                return np.array([int(self._readline(), 16) for _ in range(length)], np.uint8)
            return np.frombuffer(self.parse_string(length), np.uint8)

    return Parser
