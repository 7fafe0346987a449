"""Eight float64 values as one number, inside a kernel.

LLVM vectorises a loop only if it can show that its arrays do not overlap, and across the lines of
one picture it cannot. These are its own vector operations, so there is nothing to show. Each lane
is rounded as a lone float64 would be, and a processor with shorter registers takes them in parts.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
Lanes: TypeAlias = Any
_VECTOR, _INT = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    """A function for kernels, whose arguments reach `emit` as vectors, addresses and integers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def converted(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if kind == types.float64:  # the same in every lane
                first = builder.insert_element(_VECTOR(None), value, _INT(0))
                return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))
            return value

        value = emit(builder, *map(converted, signature.args, values))
        return context.get_dummy_value() if result == types.none else value

    by_count = {
        1: lambda _, a: (result(a), lower),
        2: lambda _, a, b: (result(a, b), lower),
        3: lambda _, a, b, c: (result(a, b, c), lower),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 1])


def _address(builder: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(array, [at]), _VECTOR.as_pointer())


def _lanes_from(first: int) -> Any:
    return ir.VectorType(_INT, LANES)(list(range(first, first + LANES)))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _prefetch(builder: Any, array: Any, at: Any) -> None:
    """A hint, which is harmless past the end of the array."""
    address = builder.bitcast(_address(builder, array, at), cgutils.voidptr_t)
    to_read, soon, data = _INT(0), _INT(3), _INT(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, soon, data)


# `at` counts from the start of the array, whatever its shape. It is not checked.
load = _operation(lambda builder, array, at: builder.load(_address(builder, array, at), align=8))
store = _operation(
    lambda builder, array, at, value: builder.store(value, _address(builder, array, at), align=8),
    types.none,
)
prefetch = _operation(_prefetch, types.none)
# Of two runs side by side: the first moved on by one place, and the second moved back by one.
shift_left = _operation(lambda builder, a, b: builder.shuffle_vector(a, b, _lanes_from(1)))
shift_right = _operation(lambda builder, a, b: builder.shuffle_vector(a, b, _lanes_from(LANES - 1)))
sqrt = _operation(lambda builder, a: _call(builder, f"llvm.sqrt.v{LANES}f64", _VECTOR, a))
larger = _operation(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _operation(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    operation = _operation(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if _lanes in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
