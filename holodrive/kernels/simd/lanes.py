"""Numba types that hold 16 values at once, and their arithmetic.

`reals` are float32, `words` uint32, `complexes` a pair of reals and `flags` the result of a
comparison. Python's operators work on them, and a plain number counts in every lane.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import lower_builtin, models, register_model, type_callable

from holodrive.kernels.jit import intrinsic, part

LANES = 16


def _register_width() -> int:
    asked = vars(config)["CPU_FEATURES"]
    features = (codegen.get_host_cpu_features() if asked is None else asked).split(",")
    return 16 if "+avx512f" in features else 8 if "+avx" in features else 4


REGISTER = _register_width()
"""Floats in one register of the processor that Numba compiles for."""
PIECE = LANES if REGISTER == LANES else 4
"""Floats among which a shuffle is cheap. Only AVX-512 permutes a whole wide register at once."""

FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
FUSE = ("contract",)


class Lanes(types.Type):
    pass


reals, words, complexes, flags = map(Lanes, ("reals", "words", "complexes", "flags"))
_STORAGE = {
    reals: FLOATS,
    words: INTEGERS,
    complexes: ir.ArrayType(FLOATS, 2),
    flags: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _STORAGE[kind])


def shuffle(builder: Any, a: Any, b: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    )


def joined(builder: Any, pieces: list[Any]) -> Any:
    """1, 2, 4, ... vectors end to end."""
    while len(pieces) > 1:
        both = range(2 * pieces[0].type.count)
        pieces = [
            shuffle(builder, pieces[k], pieces[k + 1], both) for k in range(0, len(pieces), 2)
        ]
    return pieces[0]


def splat(builder: Any, value: Any, count: int = LANES) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(vector, value, ir.IntType(32)(0))
    return shuffle(builder, first, vector, [0] * count)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def pair(builder: Any, real: Any, imaginary: Any) -> Any:
    return cgutils.pack_array(builder, [real, imaginary])


def halves(builder: Any, value: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, value, 2)


def _widened(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    scalar = types.uint32 if wanted == words else types.float32
    return splat(builder, context.cast(builder, value, given, scalar))


def _matches(given: tuple[Any, ...], wanted: tuple[Lanes, ...]) -> bool:
    numbers: dict[Lanes, Any] = {reals: (types.Float, types.Integer), words: types.Integer}
    return len(given) == len(wanted) and all(
        have == want or isinstance(have, numbers.get(want, ()))
        for have, want in zip(given, wanted, strict=True)
    )


Rule = tuple[tuple[Lanes, ...], Lanes, Callable[..., Any]]
"""Argument types, result type, and a function of an IR builder and the arguments."""


def _generate(rule: Rule) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(values, signature.args, rule[0], strict=True)
        return rule[2](builder, *(_widened(context, builder, *one) for one in arguments))

    return generate


def _operator(functions: list[Any], *rules: Rule) -> None:
    def find(*given: Any) -> Rule | None:
        if not any(isinstance(one, Lanes) for one in given):
            return None
        return next((rule for rule in rules if _matches(given, rule[0])), None)

    def typer(a: Any, b: Any) -> Lanes | None:
        rule = find(a, b)
        return rule[1] if rule else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rule = find(*signature.args)
        assert rule
        return _generate(rule)(context, builder, signature, values)

    for function in functions:
        type_callable(function)(lambda _: typer)
        for operands in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
            lower_builtin(function, *operands)(lower)


def _function(*rules: Rule) -> Any:
    def typed(*given: Any) -> Any:
        rule = next((rule for rule in rules if _matches(given, rule[0])), None)
        return (rule[1](*given), _generate(rule)) if rule else None

    by_arity = [lambda _, a: typed(a), lambda _, a, b: typed(a, b)]
    return intrinsic([*by_arity, lambda _, a, b, c: typed(a, b, c)][len(rules[0][0]) - 1])


def _float(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=FUSE)


def _word(name: str) -> Rule:
    return (words, words), words, lambda builder, a, b: getattr(builder, name)(a, b)


def _both(operation: Callable[..., Any]) -> Callable[..., Any]:
    def each(builder: Any, a: Any, b: Any) -> Any:
        others = [b, b] if b.type == FLOATS else halves(builder, b)
        parts = zip(halves(builder, a), others, strict=True)
        return pair(builder, *(operation(builder, x, y) for x, y in parts))

    return each


_add, _sub, _mul = _float("fadd"), _float("fsub"), _float("fmul")


def _product(b: Any, left: Any, right: Any) -> Any:
    (p, q), (r, s) = halves(b, left), halves(b, right)
    return pair(b, _sub(b, _mul(b, p, r), _mul(b, q, s)), _add(b, _mul(b, p, s), _mul(b, q, r)))


def _dot(b: Any, left: Any, right: Any) -> Any:
    return _add(b, *halves(b, _both(_mul)(b, left, right)))


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered("<", a, b)


def _unary(name: str) -> Rule:
    return (reals,), reals, lambda b, x: call(b, f"llvm.{name}.v{LANES}f32", FLOATS, x)


_RR, _CC = (reals, reals), (complexes, complexes)
_operator(
    [operator.add, operator.iadd], (_RR, reals, _add), (_CC, complexes, _both(_add)), _word("add")
)
_operator([operator.sub, operator.isub], (_RR, reals, _sub), (_CC, complexes, _both(_sub)))
_operator(
    [operator.mul, operator.imul],
    (_RR, reals, _mul),
    (_CC, complexes, _product),
    ((complexes, reals), complexes, _both(_mul)),
    _word("mul"),
)
_operator([operator.truediv], (_RR, reals, _float("fdiv")))
_operator([operator.lt], (_RR, flags, _less))
_operator([operator.xor, operator.ixor], _word("xor"))
_operator([operator.and_], _word("and_"))
_operator([operator.or_, operator.ior], _word("or_"))
_operator([operator.rshift], _word("lshr"))
_operator([operator.lshift], _word("shl"))

as_reals = _function(((reals,), reals, lambda b, x: x))
as_words = _function(((words,), words, lambda b, x: x))
join = _function((_RR, complexes, pair))
real = _function(((complexes,), reals, lambda b, z: b.extract_value(z, 0)))
imag = _function(((complexes,), reals, lambda b, z: b.extract_value(z, 1)))
negative = _function(((reals,), reals, lambda b, x: b.fneg(x)))
dot = _function((_CC, reals, _dot))
"""Re(a*·b)."""
absolute = _function(_unary("fabs"))
root = _function(_unary("sqrt"))
lesser = _function((_RR, reals, lambda b, x, y: b.select(_less(b, x, y), x, y)))
greater = _function((_RR, reals, lambda b, x, y: b.select(_less(b, y, x), x, y)))
where = _function(
    *(((flags, kind, kind), kind, lambda b, *v: b.select(*v)) for kind in (reals, words))
)
signed = _function(
    ((words,), reals, lambda b, x: b.sitofp(x, FLOATS)), ((reals,), reals, lambda b, x: x)
)
"""Words, read as int32, as reals. Reals stay as they are."""
truncated = _function(((reals,), words, lambda b, x: b.fptosi(x, INTEGERS)))
bits_of = _function(((reals,), words, lambda b, x: b.bitcast(x, INTEGERS)))
from_bits = _function(((words,), reals, lambda b, x: b.bitcast(x, FLOATS)))
counting = _function(((words,), words, lambda b, x: b.add(x, INTEGERS(list(range(LANES))))))
"""x, x + 1, x + 2, ..."""


def picker(picks: Iterable[int]) -> Any:
    """A function of two vectors of words, which picks these 16 of their 32 lanes."""
    return _function(((words, words), words, partial(shuffle, picks=list(picks))))


@part
def conjugate(z: Any) -> Any:
    return join(real(z), negative(imag(z)))


@part
def times_i(z: Any) -> Any:
    return join(negative(imag(z)), real(z))
