"""The source and the table of one pass. Its lengths are constants, so that loops unroll."""

import cmath
import math
from importlib.resources import files
from string import Template

import numpy as np

from holodrive.backends.opencl.fft.plan import Pass


def program(one: Pass) -> tuple[str, np.ndarray]:
    """The kernel `transform`, and its complex64 `table`."""
    parts = [np.ones(1)]

    def stored(values: np.ndarray) -> int:
        parts.append(values.ravel())
        return sum(map(len, parts[:-1]))

    size, stages = math.prod(one.stages), []
    spans = [math.prod(one.stages[:n]) for n in range(len(one.stages))]
    steps = [
        (r, q, stored(_roots(r * q, np.outer(range(r), range(q)))))
        for r, q in zip(one.stages, spans, strict=True)
    ]
    convolves = size > one.radix
    count = len(steps) * (1 + convolves)
    for n, (radix, span, twiddles) in enumerate(steps * (1 + convolves)):
        filters = convolves and n == len(steps) - 1
        ends = {"first": int(n == 0), "last": int(n == count - 1)}
        tables = {
            "twiddles": twiddles,
            "filter": stored(_filter(one.radix, size)) if filters else -1,
        }
        stages.append(_template("stage.cl").substitute(radix=radix, span=span, **ends, **tables))

    after, whole = -1, one.span * one.radix
    if one.half and one.last:
        # The second transform is an inverse one, and so has the conjugate of its table.
        ending = _filter(one.unpadded, one.length) if one.half == 1 else _chirp(one.unpadded).conj()
        after = stored(ending)
    constants = {
        "DOWN": int(one.down),
        "READ_LENGTH": one.read_length,
        "WRITTEN_LENGTH": one.written_length,
        "RADIX": one.radix,
        "SPAN": one.span,
        "PARTS": one.length // one.radix,
        "SIZE": size,
        "LINES": one.lines,
        "THREADS": one.threads,
        "ACROSS": int(one.down or one.radix < one.length),
        # Where each part of the table starts, or -1 if the pass has no use for it.
        "ROOTS": -1 if one.first else stored(_roots(whole, np.arange(whole))),
        "CHIRP": stored(_chirp(one.radix)) if convolves else -1,
        "BEFORE": stored(_chirp(one.unpadded)) if one.half == 1 and one.first else -1,
        "AFTER": after,
    }
    head = "".join(f"#define {name} ({value})\n" for name, value in constants.items())
    butterflies = "\n".join(_butterfly(radix) for radix in sorted(set(one.stages)))
    body = _template("pass.cl").substitute(butterflies=butterflies, stages="".join(stages))
    return head + body, np.concatenate(parts).astype(np.complex64)


def _template(name: str) -> Template:
    return Template((files(__package__) / name).read_text("utf-8"))


def _roots(order: int, powers: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * (powers % order) / order)


def _chirp(length: int) -> np.ndarray:
    """With it before and after, a DFT is a convolution with its conjugate."""
    return _roots(2 * length, np.arange(length, dtype=np.int64) ** 2)


def _filter(length: int, size: int) -> np.ndarray:
    """That conjugate's spectrum, on a ring of `size`, with the inverse transform's 1/size."""
    chirp = _chirp(length).conj()
    return np.fft.fft([*chirp, *np.zeros(size - 2 * length + 1), *chirp[:0:-1]]) / size


def _butterfly(radix: int) -> str:
    """A function that transforms `radix` values in place, with no loop and no table."""
    lines: list[str] = []

    def named(expression: str) -> str:
        lines.append(f"    const float2 t{len(lines)} = {expression};")
        return f"t{len(lines) - 1}"

    def turned(value: str, power: int, order: int) -> str:
        if 4 * power == order:
            return named(f"times_minus_i({value})")
        z = cmath.rect(1, -2 * math.pi * power / order)
        return named(f"times({value}, (float2)({z.real:.9f}f, {z.imag:.9f}f))") if power else value

    def dft(x: list[str]) -> list[str]:
        n = len(x)
        if n == 2:
            return [named(f"{x[0]} + {x[1]}"), named(f"{x[0]} - {x[1]}")]
        if p := next((p for p in range(2, n) if n % p == 0), 0):  # Cooley and Tukey's split.
            q, inner = n // p, [dft(x[j::p]) for j in range(p)]
            outer = [dft([turned(inner[j][k], j * k, n) for j in range(p)]) for k in range(q)]
            return [outer[k % q][k // q] for k in range(n)]
        # An odd prime. Outputs k and n - k share their cosines and sines.
        half = range(1, n // 2 + 1)
        sums = {j: named(f"{x[j]} + {x[-j]}") for j in half}
        differences = {j: named(f"times_minus_i({x[j]} - {x[-j]})") for j in half}
        out = [named(" + ".join([x[0], *sums.values()]))] * n
        for k in half:
            z = {j: cmath.rect(1, 2 * math.pi * j * k / n) for j in half}
            even = named(" + ".join([x[0], *(f"{z[j].real:.9f}f * {sums[j]}" for j in half)]))
            odd = named(" + ".join(f"{z[j].imag:.9f}f * {differences[j]}" for j in half))
            out[k], out[-k] = named(f"{even} + {odd}"), named(f"{even} - {odd}")
        return out

    results = dft([named(f"v[{n}]") for n in range(radix)])
    lines += [f"    v[{n}] = {name};" for n, name in enumerate(results)]
    return "\n".join([f"INLINE void dft{radix}(float2* v) {{", *lines, "}"])
