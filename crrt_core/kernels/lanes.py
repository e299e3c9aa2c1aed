"""Add four numbers at once. The compiler vectorises only long loops by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4
_ROWS = types.Array(types.float32, 2, "C")


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(_: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    """target[i] += source[j], for arrays with `LANES` columns in single precision."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        lanes = ir.VectorType(ir.FloatType(), LANES)

        def row(array: Any, place: Any) -> Any:
            data = context.make_array(_ROWS)(context, builder, array).data
            return builder.gep(builder.bitcast(data, lanes.as_pointer()), [place])

        rows = row(*arguments[:2]), row(*arguments[2:])
        builder.store(builder.fadd(*(builder.load(r, align=4) for r in rows)), rows[0], align=4)

    return types.void(_ROWS, types.intp, _ROWS, types.intp), generate
