"""The blend from one path x₁ to the next, x₂, as s goes from 0 to 1.

    x = x₁ + α(s)·(x₂ - x₁) + κ·c·Δa·β(s)

This is eq. 19 of Hayward, Daneshmend and Nilakantan, where c = 2; α and β are their eqs. 4 and 11.

The paths meet at s = π, and Δa is the change of x₂ - x₁ over the transition. For the order n, α
is the integral of sⁿ(1 - s)ⁿ from 0 to s, scaled to end at 1, and β = (s(1 - s))ⁿ⁺¹, so that n
derivatives are continuous. c is the size of α's leading coefficient: between straight paths,
κ = 1 then cancels the highest power. With π = ½ that leaves Δa·s²/2 for n = 1, a constant
acceleration, and the usual quartic Δa·(s³ - s⁴/2) for n = 2.

n is 2 under jerk limits, and 1 without. The paper's eq. 4 prints 1 as the integral's upper limit.
"""

import numpy as np

from olocqs.trajectory.arrays import Floats

# α for each order, highest power first.
_WEIGHTS = {1: (-2.0, 3.0, 0.0, 0.0), 2: (6.0, -15.0, 10.0, 0.0, 0.0, 0.0)}


def blended(
    first: Floats, second: Floats, s: Floats, preview: float, compensation: float, order: int
) -> Floats:
    """`(n, 7)` poses, from those of both paths at `(n,)` values of s that rise from 0 to 1.

    Quaternions are blended like positions, and then normalised.
    """
    first, second = _without_flips(first), _without_flips(second)
    meeting = np.abs(s - preview).argmin()
    if first[meeting, 3:] @ second[meeting, 3:] < 0:
        second[:, 3:] *= -1
    gap, weights = second - first, _WEIGHTS[order]
    correction = compensation * abs(weights[0]) * (s * (1 - s)) ** (order + 1)
    poses: Floats = first + np.polyval(weights, s)[:, None] * gap
    poses += correction[:, None] * (gap[-1] - gap[0])
    poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    return poses


def _without_flips(poses: Floats) -> Floats:
    """A copy in which each quaternion has the sign that is nearer to the one before it."""
    steady = poses.copy()
    flips = (poses[1:, 3:] * poses[:-1, 3:]).sum(axis=1) < 0
    steady[1:, 3:] *= np.cumprod(np.where(flips, -1.0, 1.0))[:, None]
    return steady
