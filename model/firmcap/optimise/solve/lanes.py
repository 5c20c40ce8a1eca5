"""A few operations on rows of eight-wide vectors, for numba kernels.

The dense blocks of one hour are too small for BLAS calls to pay, and their rows too short for the compiler's own
vectoriser. LLVM maps these vectors to whatever the processor has. All arrays are flat float64, addressed by offset, and
every width is a multiple of `LANES`. Nothing is bounds-checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_MOST_VECTORS = 8  # accumulators held in registers at once
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(64)
_ARRAY = types.float64[::1]
_FUSED = ("contract",)


def _pointer(context: Any, builder: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(_ARRAY)(context, builder, array).data, [offset])


def _vector_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _load(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.load(_vector_at(builder, pointer, offset), align=8)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _combination(operation: str) -> Callable[..., None]:
    @intrinsic
    def combine(  # type: ignore[no-untyped-def]
        typing_context, out, out_at, factors, factors_at, factors_stride, rows, rows_at, rows_stride, count, width
    ):
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            out, factors, rows = (_pointer(context, builder, *args[at : at + 2]) for at in (0, 2, 5))
            factors_stride, (rows_stride, count, width) = args[4], args[7:]

            def piece(start: Any, vectors: int) -> None:
                offsets = [builder.add(start, _INDEX(LANES * v)) for v in range(vectors)]
                sums = [cgutils.alloca_once_value(builder, _load(builder, out, offset)) for offset in offsets]
                with cgutils.for_range(builder, count) as loop:
                    factor = _splat(
                        builder, builder.load(builder.gep(factors, [builder.mul(loop.index, factors_stride)]))
                    )
                    row = builder.gep(rows, [builder.mul(loop.index, rows_stride)])
                    for total, offset in zip(sums, offsets, strict=True):
                        product = builder.fmul(factor, _load(builder, row, offset), flags=_FUSED)
                        builder.store(getattr(builder, operation)(builder.load(total), product, flags=_FUSED), total)
                for total, offset in zip(sums, offsets, strict=True):
                    builder.store(builder.load(total), _vector_at(builder, out, offset), align=8)

            with cgutils.for_range_slice(builder, _INDEX(0), width, _INDEX(LANES * _MOST_VECTORS)) as (start, _):
                widest, done = builder.append_basic_block(), builder.append_basic_block()
                switch = builder.switch(builder.sub(width, start), widest)
                for vectors in range(1, _MOST_VECTORS + 1):
                    block = widest if vectors == _MOST_VECTORS else builder.append_basic_block()
                    switch.add_case(_INDEX(LANES * vectors), block)
                    builder.position_at_end(block)
                    piece(start, vectors)
                    builder.branch(done)
                builder.position_at_end(done)

        index = types.int64
        return types.void(_ARRAY, index, _ARRAY, index, index, _ARRAY, index, index, index, index), emit

    return combine


add_rows = _combination("fadd")
"""out[out_at + k] += sum, j < count, of factors[factors_at + j * factors_stride] * rows[rows_at + j * rows_stride + k]
"""
subtract_rows = _combination("fsub")


def _tile(operation: str, keeps: bool) -> Callable[..., None]:
    @intrinsic
    def tile(  # type: ignore[no-untyped-def]
        typing_context, out, out_at, left, left_at, by_i, by_j, right, right_at, stride, count
    ):
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            out, left, right = (_pointer(context, builder, *args[at : at + 2]) for at in (0, 2, 6))
            by_i, by_j, stride, count = args[4], args[5], args[8], args[9]
            offsets = [builder.mul(stride, _INDEX(i)) for i in range(LANES)]
            starts = [_load(builder, out, offset) if keeps else _VECTOR(None) for offset in offsets]
            sums = [cgutils.alloca_once_value(builder, start) for start in starts]
            lefts = [builder.gep(left, [builder.mul(by_i, _INDEX(i))]) for i in range(LANES)]
            with cgutils.for_range(builder, count) as loop:
                row, at = _load(builder, right, builder.mul(loop.index, stride)), builder.mul(loop.index, by_j)
                for first, total in zip(lefts, sums, strict=True):
                    product = builder.fmul(_splat(builder, builder.load(builder.gep(first, [at]))), row, flags=_FUSED)
                    builder.store(getattr(builder, operation)(builder.load(total), product, flags=_FUSED), total)
            for total, offset in zip(sums, offsets, strict=True):
                builder.store(builder.load(total), _vector_at(builder, out, offset), align=8)

        index = types.int64
        return types.void(_ARRAY, index, _ARRAY, index, index, index, _ARRAY, index, index, index), emit

    return tile


add_tile = _tile("fadd", keeps=True)
"""A square tile of a matrix product. For i and k below `LANES`, out[out_at + i * stride + k] gains

    the sum over j < count of left[left_at + i * by_i + j * by_j] * right[right_at + j * stride + k]
"""
subtract_tile, set_tile = _tile("fsub", keeps=True), _tile("fadd", keeps=False)


@intrinsic
def scale_row(typing_context, out, out_at, row, row_at, factor, width):  # type: ignore[no-untyped-def]
    """out[out_at + k] = factor * row[row_at + k]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        out, row = (_pointer(context, builder, *args[at : at + 2]) for at in (0, 2))
        factor = _splat(builder, args[4])
        with cgutils.for_range_slice(builder, _INDEX(0), args[5], _INDEX(LANES)) as (at, _):
            builder.store(builder.fmul(factor, _load(builder, row, at)), _vector_at(builder, out, at), align=8)

    return types.void(_ARRAY, types.int64, _ARRAY, types.int64, types.float64, types.int64), emit


@intrinsic
def dot_rows(typing_context, left, left_at, right, right_at, width):  # type: ignore[no-untyped-def]
    """The sum over k < width of left[left_at + k] * right[right_at + k]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_pointer(context, builder, *args[at : at + 2]) for at in (0, 2))
        total = cgutils.alloca_once_value(builder, _VECTOR(None))
        with cgutils.for_range_slice(builder, _INDEX(0), args[4], _INDEX(LANES)) as (at, _):
            product = builder.fmul(_load(builder, left, at), _load(builder, right, at), flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
        lanes = builder.load(total)
        for half in (4, 2, 1):
            swap = ir.VectorType(ir.IntType(32), LANES)([lane ^ half for lane in range(LANES)])
            lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, swap))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return types.float64(_ARRAY, types.int64, _ARRAY, types.int64, types.int64), emit
