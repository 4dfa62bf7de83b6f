"""One stretch with all that limits it, and the terms of those limits at a mesh's samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.dynamics.split import split_dynamics
from olocqs.dynamics.tool_speed import tool_speeds
from olocqs.kinematics.model import VISCOUS
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.convex.mesh import Mesh
from olocqs.planners.convex.stretch import Stretch, sample_path
from olocqs.planners.convex.timing_rows import BY_SLOPE, BY_X, ROOM_ABOVE, Samples
from olocqs.trajectory.arrays import Floats, Ints, joint_label
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import JERK, TORQUE, Limits, limit_table


class Job(NamedTuple):
    """Attributes:
    tool_speed: for each segment of the whole path [m/s].
    paced: segments have least durations of their own.
    """

    stretch: Stretch
    limits: Limits
    robot: Robot | None
    tool_speed: Floats | None
    paced: bool

    @property
    def moving(self) -> NDArray[np.bool_]:
        """`(2,)` whether the arm moves at the start, and at the end."""
        return np.asarray(self.stretch.rates[:, 0] > 0)

    @property
    def linear(self) -> bool:
        """Whether no row is a tangent, so that one round can be enough."""
        return self.limits.jerk is None and self.limits.torque is None

    def segment_nodes(self, mesh: Mesh) -> Ints:
        """The first node, each at which a new segment begins, and the last."""
        segment = self.stretch.segment
        firsts = np.flatnonzero(np.diff(segment, prepend=-1, append=-1))
        return mesh.piece.searchsorted(firsts)


def sample_job(job: Job, mesh: Mesh) -> Samples:
    """Raises `PlanningError` where the arm cannot move along the path, however slowly."""
    points = sample_path(job.stretch, mesh.nodes, mesh.piece)
    shape, dof = points.shape[:2], points.shape[3]
    tool, torque = np.zeros(shape), np.zeros((*shape, 0, 5))
    if job.robot is not None and job.tool_speed is not None:
        speeds = tool_speeds(job.robot, *(points[:, :, k].reshape(-1, dof) for k in range(2)))
        own = job.tool_speed[job.stretch.segment[mesh.piece]]
        tool = (speeds.reshape(shape) / own[:, None]) ** 2
    if job.robot is not None and job.limits.torque is not None:
        torque = _torque_terms(points, job.robot, job.limits)
        for span, _, column in np.argwhere(torque[..., ROOM_ABOVE:].min(axis=3) <= 0)[:1]:
            joint = np.flatnonzero(np.isfinite(job.limits.torque))[column]
            raise PlanningError(
                f"on the way to waypoint row {job.stretch.segment[mesh.piece[span]] + 1}, "
                f"{joint_label(job.limits.joint_names, joint)}: gravity and friction alone take "
                f"more than its torque limit of {job.limits.torque[joint]:.5g}"
            )
    return Samples(points, tool, torque)


def _torque_terms(points: Floats, robot: Robot, limits: Limits) -> Floats:
    bounds, model = limit_table(limits)[TORQUE], model_of(robot)
    dynamics, rest = split_dynamics(model, bounds), np.zeros(limits.dof)
    q, tangent, bend = points[:, :, 0], points[:, :, 1], points[:, :, 2]
    gravity, viscous = dynamics.smooth(q, rest, rest), model[: limits.dof, VISCOUS] * tangent
    dry = dynamics.dry(tangent)
    terms = (
        dynamics.smooth(q, tangent, bend) - gravity - viscous,
        (dynamics.smooth(q, rest, tangent) - gravity) / 2,
        viscous,
        bounds - gravity - dry.max(axis=1, keepdims=True),
        bounds + gravity + dry.min(axis=1, keepdims=True),
    )
    limited = np.isfinite(bounds)
    return np.ascontiguousarray(np.stack(terms, axis=3)[:, :, limited] / bounds[limited, None])


def first_guess(samples: Samples, table: Floats) -> Floats:
    """`(spans, SAMPLES)` x that would be about on the limits if it changed slowly."""
    v, a, j = np.abs(samples.points[:, :, 1:].transpose(2, 3, 0, 1), order="C")
    by_velocity, by_acceleration, by_jerk = 1 / table[: JERK + 1, :, None, None]
    use = np.maximum((v * by_velocity) ** 2, (a + v) * by_acceleration).max(axis=0)
    use = np.maximum(np.maximum(use, samples.tool), ((j + v) * by_jerk).max(axis=0) ** (2 / 3))
    if samples.torque.size:
        torque = np.abs(samples.torque)
        inertia = torque[..., BY_X] + torque[..., BY_SLOPE]
        use = np.maximum(use, (inertia / torque[..., ROOM_ABOVE:].min(axis=3)).max(axis=2))
    guess: Floats = 1 / np.maximum(use, use.max(axis=1, keepdims=True) / 4 + 1e-12 * use.max())
    return guess
