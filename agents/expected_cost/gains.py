"""How far a price moves: its gain grows while it keeps its direction, and shrinks when it turns."""

from typing import NamedTuple

from itn_gym.sim.jit import tight_kernel
from itn_gym.sim.vectors import Vector, greater, if_above, lesser


class Gains(NamedTuple):
    first: float
    grow: float
    shrink: float
    least: float
    most: float


@tight_kernel
def next_gain(gains: Gains, stride: Vector, excess: Vector) -> Vector:
    """``stride`` is the last gain, signed by its direction, or 0 before the first move."""
    gain = greater(stride, 0 - stride) * if_above(excess * stride, 0, gains.grow, gains.shrink)
    return if_above(gain, 0, lesser(greater(gain, gains.least), gains.most), gains.first)
