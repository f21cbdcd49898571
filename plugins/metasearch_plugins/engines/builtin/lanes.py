"""One candidate's rough scores for many queries at once. Numba does not make vector code of this by itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from metasearch.plugin import Array

LANES = 32


def score_lanes(gains: Array, places: Array, count: int, terms: Array, times: np.float32, plus: np.float32) -> int:
    """`gains` are bytes, a row of LANES at each of the first `count` `places`. `terms` has three rows of float32: the
    first, `times` over, is added to the sums with `plus`, and the scores go into the last. Returns a bit for each lane
    whose score exceeds the middle row."""
    terms[2] = gains.reshape(-1, LANES)[places[:count]].sum(axis=0).astype(np.float32) + terms[0] * times + plus
    return int((terms[2] > terms[1]) @ (1 << np.arange(LANES)))


@intrinsic
def _as_vectors(typing: Any, gains: Any, places: Any, count: Any, terms: Any, times: Any, plus: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        small, sums, floats = (ir.VectorType(each, LANES) for each in (ir.IntType(8), ir.IntType(16), ir.FloatType()))
        gains, places, terms = (
            context.make_array(signature.args[at])(context, builder, given[at]).data for at in (0, 1, 3)
        )
        gains, terms = builder.bitcast(gains, small.as_pointer()), builder.bitcast(terms, floats.as_pointer())
        per_bond, bar, scores = (builder.gep(terms, [ir.IntType(32)(row)]) for row in range(3))

        def in_every_lane(value: Any) -> Any:
            first = builder.insert_element(floats(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        total = cgutils.alloca_once_value(builder, sums(None))
        with cgutils.for_range(builder, given[2]) as loop:
            row = builder.load(builder.gep(gains, [builder.load(builder.gep(places, [loop.index]))]), align=1)
            builder.store(builder.add(builder.load(total), builder.zext(row, sums)), total)
        expected = builder.fmul(builder.load(per_bond, align=4), in_every_lane(given[4]))
        score = builder.fadd(
            builder.fadd(builder.uitofp(builder.load(total), floats), expected), in_every_lane(given[5])
        )
        builder.store(score, scores, align=4)
        above = builder.fcmp_ordered(">", score, builder.load(bar, align=4))
        return builder.zext(builder.bitcast(above, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(gains, places, types.int64, terms, types.float32, types.float32), generate


@overload(score_lanes, strict=False)
def _in_kernels(*given: Any) -> Any:
    return lambda *given: _as_vectors(*given)
