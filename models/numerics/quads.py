"""Four complex numbers as one value in a kernel, for loops that the compiler does not vectorise by itself.

Quads add, subtract and multiply, each of the four on its own. They are LLVM's vectors, which it fits to any processor.
Nothing here checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Quad = Any
_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_PARTS = ir.ArrayType(_VECTOR, 2)
_FUSED = ("contract",)


class _QuadType(types.Type):  # type: ignore[misc]
    pass


_QUAD = _QuadType("quad")
_FLOATS = types.Array(types.float64, 1, "C", readonly=True)
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PARTS))


def _parts(builder: Any, quad: Any) -> tuple[Any, Any]:
    return builder.extract_value(quad, 0), builder.extract_value(quad, 1)


def _joined(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PARTS(ir.Undefined), real, 0), imaginary, 1)


def _address(context: Any, builder: Any, values: Any, index: Any) -> Any:
    data = context.make_array(_FLOATS)(context, builder, values).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _instruction(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Quad]]:
    """Make a function for kernels of one that writes LLVM's code, given its context, its builder and the arguments."""

    def declare(write: Callable[..., Any]) -> Callable[..., Quad]:
        def generate(context: Any, builder: Any, called: Any, packed: Any) -> Any:
            pairs = enumerate(zip(called.args[0], signature.args, strict=True))
            arguments = [context.cast(builder, builder.extract_value(packed[0], i), *kinds) for i, kinds in pairs]
            return write(context, builder, *arguments)

        def typed(typing_context: Any, *given: Any) -> Any:
            kinds = given[0] if len(given) == 1 and isinstance(given[0], types.BaseTuple) else given
            if all(typing_context.can_convert(*pair) for pair in zip(kinds, signature.args, strict=True)):
                return signature.return_type(types.StarArgTuple.from_types(kinds)), generate
            return None

        typed.__name__ = write.__name__
        declared: Callable[..., Quad] = intrinsic(typed)
        return declared

    return declare


@_instruction(_QUAD(_FLOATS, types.int64, types.int64))
def load(context: Any, builder: Any, values: Any, real: Any, imaginary: Any) -> Any:
    """load(values, real, imaginary) reads four real parts from one index on, and four imaginary ones from another."""
    return _joined(builder, *(builder.load(_address(context, builder, values, i), align=8) for i in (real, imaginary)))


@_instruction(types.none(_FLOATS, types.int64, types.int64, _QUAD))
def store(context: Any, builder: Any, values: Any, real: Any, imaginary: Any, quad: Any) -> Any:
    """store(values, real, imaginary, quad) writes what `load` reads."""
    for part, index in zip(_parts(builder, quad), (real, imaginary), strict=True):
        builder.store(part, _address(context, builder, values, index), align=8)
    return context.get_dummy_value()


@_instruction(_QUAD(_QUAD))
def conjugate(context: Any, builder: Any, quad: Any) -> Any:
    real, imaginary = _parts(builder, quad)
    return _joined(builder, real, builder.fneg(imaginary))


@_instruction(_QUAD(_QUAD))
def times_i(context: Any, builder: Any, quad: Any) -> Any:
    real, imaginary = _parts(builder, quad)
    return _joined(builder, builder.fneg(imaginary), real)


@_instruction(types.UniTuple(_QUAD, 4)(_QUAD, _QUAD, _QUAD, _QUAD))
def transposed(context: Any, builder: Any, *quads: Any) -> Any:
    """transposed(a, b, c, d) gives the first numbers of all four, then the second ones, and so on."""

    def pick(left: Any, right: Any, *places: int) -> Any:
        return builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), 4)(places))

    def columns(a: Any, b: Any, c: Any, d: Any) -> list[Any]:
        pairs = [(pick(a, b, i, i + 4, i + 2, i + 6), pick(c, d, i, i + 4, i + 2, i + 6)) for i in (0, 1)]
        return [pick(*pair, i, i + 1, i + 4, i + 5) for i in (0, 2) for pair in pairs]

    reals, imaginaries = (columns(*rows) for rows in zip(*(_parts(builder, quad) for quad in quads), strict=True))
    joined = [_joined(builder, *parts) for parts in zip(reals, imaginaries, strict=True)]
    return context.make_tuple(builder, types.UniTuple(_QUAD, 4), joined)


def _operator(symbol: Callable[[Any, Any], Any]) -> Callable[[Callable[..., Any]], None]:
    """Give quads an operator, from a function that writes the parts of the result for a + bi and c + di."""

    def declare(write: Callable[..., Any]) -> None:
        def generate(context: Any, builder: Any, signature: Any, quads: Any) -> Any:
            return _joined(builder, *write(builder, *_parts(builder, quads[0]), *_parts(builder, quads[1])))

        type_callable(symbol)(lambda context: lambda left, right: _QUAD if left == right == _QUAD else None)
        lower_builtin(symbol, _QuadType, _QuadType)(generate)

    return declare


@_operator(operator.add)
def _add(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    return builder.fadd(a, c), builder.fadd(b, d)


@_operator(operator.sub)
def _subtract(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    return builder.fsub(a, c), builder.fsub(b, d)


@_operator(operator.mul)
def _multiply(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    ac, bd, ad, bc = (builder.fmul(*pair, flags=_FUSED) for pair in ((a, c), (b, d), (a, d), (b, c)))
    return builder.fsub(ac, bd, flags=_FUSED), builder.fadd(ad, bc, flags=_FUSED)
