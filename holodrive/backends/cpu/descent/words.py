"""Two numbers in each 32-bit word, which halves a step's memory, traffic and transposing.

A field is two floats cut to 16 bits. Their error of 0.2% is random, and averages out over the
sub-frames. A pixel's state and velocity are fixed-point, since small moves must add up.
"""

from typing import Any

from holodrive.kernels.jit import part
from holodrive.kernels.simd.lanes import (
    bits_of,
    from_bits,
    greater,
    imag,
    join,
    lesser,
    real,
    signed,
    truncated,
)

_HIGH, _HALF = 0xFFFF0000, 0x8000
_STATE = 2.0**31 - 2.0**16
_FASTEST = 15.0
_VELOCITY = 2.0**27


@part
def field_word(field: Any) -> Any:
    return (bits_of(real(field)) + _HALF) & _HIGH | (bits_of(imag(field)) + _HALF) >> 16


@part
def field_of(word: Any) -> Any:
    return join(from_bits(word & _HIGH), from_bits(word << 16))


@part
def clipped(value: Any, limit: float) -> Any:
    return lesser(greater(value, -limit), limit)


@part
def pixel_word(state: Any, velocity: Any) -> Any:
    """The state must lie in -1..1. The word has its sign."""
    slow = truncated(clipped(velocity, _FASTEST) * _VELOCITY + _HALF)
    return truncated(state * _STATE) & _HIGH | slow >> 16


@part
def state_of(word: Any) -> Any:
    """The velocity's bits stay in: on average they make up for the state's rounding down."""
    return signed(word) * (1 / _STATE)


@part
def velocity_of(word: Any) -> Any:
    return signed(word << 16) * (1 / _VELOCITY)
