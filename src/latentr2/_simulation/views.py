"""A plain stand-in for NumPy's arrays inside the kernel, made with Numba's extension interface.

A view is an address and a shape in C order. It has no reference count, no strides and no negative
indices, which are most of the code that Numba writes for an array. So the kernel compiles
sooner, and its machine code calls nothing of Numba's. Its source runs on arrays all the same.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)


class View(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: View) -> None:
        shape = types.UniTuple(types.int64, kind.ndim)
        members = [("data", types.CPointer(kind.dtype)), ("shape", shape), ("size", types.int64)]
        super().__init__(manager, kind, members)


make_attribute_wrapper(View, "shape", "shape")
make_attribute_wrapper(View, "size", "size")


@intrinsic
def view(_: Any, pointer: Any, shape: Any) -> Any:
    """The numbers at `pointer`, with this shape."""
    kind = View(pointer.dtype, len(shape))

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _make(context, builder, kind, args[0], _items(builder, args[1], len(shape)))

    return kind(pointer, shape), build


def _indexed(kind: Any, index: Any) -> Any:
    """The type of `view[index]`: whole numbers for the first axes, and at most a slice last."""
    if not isinstance(kind, View):
        return None
    parts = index if isinstance(index, types.BaseTuple) else [index]
    ndim = kind.ndim - sum(isinstance(part, types.Integer) for part in parts)
    return View(kind.dtype, ndim) if ndim else kind.dtype


@type_callable(operator.getitem)
def _type_getitem(_: Any) -> Callable[..., Any]:
    return lambda kind, index: _indexed(kind, index)


@type_callable(operator.setitem)
def _type_setitem(_: Any) -> Callable[..., Any]:
    return lambda kind, index, value: types.none if _indexed(kind, index) else None


@lower_builtin(operator.getitem, View, types.Any)
def _getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address, shape = _locate(builder, signature, args)
    if not shape:
        return builder.load(address)
    return _make(context, builder, signature.return_type, address, shape)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _locate(builder, signature, args)[0])
    return context.get_dummy_value()


def _locate(builder: Any, signature: Any, args: Any) -> tuple[Any, list[Any]]:
    """The address and the shape of `view[index]`."""
    kind, index = signature.args[:2]
    address, shape = _items(builder, args[0], 2)
    shape = _items(builder, shape, kind.ndim)
    several = isinstance(index, types.BaseTuple)
    values = _items(builder, args[1], len(index)) if several else [args[1]]
    for part, value in zip(index if several else [index], values, strict=True):
        length, *shape = shape
        if isinstance(part, types.Integer):
            start, kept = value, []
        else:
            start, stop = _items(builder, value, 2)
            stop = builder.select(builder.icmp_signed("<", stop, length), stop, length)
            kept = [builder.sub(stop, start)]
        address = builder.gep(address, [reduce(builder.mul, shape, start)], inbounds=True)
        shape = kept + shape
    return address, shape


def _make(context: Any, builder: Any, kind: View, address: Any, shape: list[Any]) -> Any:
    made = builder.insert_value(context.get_constant_undef(kind), address, 0)
    for axis, length in enumerate(shape):
        made = builder.insert_value(made, length, [1, axis])
    return builder.insert_value(made, reduce(builder.mul, shape), 2)


def _items(builder: Any, record: Any, count: int) -> list[Any]:
    return [builder.extract_value(record, i) for i in range(count)]
