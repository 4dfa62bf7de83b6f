"""All that tunes the interior-point method and its branching, and what a run reports."""

from typing import NamedTuple

PHASES = 4

# A run's status. `STALLED` mostly means that no feasible point lies near its guess.
RUNNING, SOLVED, STEP_LIMIT, STALLED = range(4)


class Settings(NamedTuple):
    """The settings. Kernels take them as an argument, so trying others compiles nothing.

    Attributes:
        first_barrier: a segment's μ in the first phase, as a share of its duration T. A larger
            one draws a run away from narrow ranges of feasible times, such as a restart's.
        barrier_decay: the factor on that share from each phase to the next.
        least_weight: a segment's μ is that of one at least this share of the mean duration.
        optimality_tolerance: a phase has converged when a Newton step changes ΣT by less than this
            many times μ/T of it, and at least `converged_length` of that step can be taken.
        converged_length: see above.
        max_steps: the most Newton steps in a phase.
        first_slack: a slack starts at no less than this share of its constraint's natural size.
        adoption: a slack takes its constraint's value, if that is at least this share of it.
        least_width: the least share of their sum that an interval's two slacks keep in one pass.
        velocity_resolution: how far the change of velocity may miss, as a share of its limit.
            With a segment's `RESOLUTION`, it keeps intervals wider than rounding.
        give: the share of its residual by which a constraint may yield; see `constraints.give`.
        boundary_step: no step takes more than this multiple of a slack or multiplier. It is over
            1, so that the worst of thousands of constraints does not hold back the rest.
        least_slack: the share of itself that a slack keeps all the same.
        least_multiplier: the same for a multiplier.
        multiplier_spread: the greatest ratio of a multiplier to μ/s, either way.
        trust_radius: the greatest share by which any T, or 1/T, grows in one step.
        least_length: the line search gives up below this share of a Newton step.
        filter_margin: the share by which a step must cut the residual, if it raises the objective.
            No step much shorter than this can, so it is as small as `least_length`.
        least_damping: what a relative change of any T costs at least, in mean durations, in the
            first phase. It decays with the barrier, which could otherwise ask a very short segment
            for a hundredfold growth: the trust radius would then cut the whole step short.
        first_damping: the first weight of the proximal term in T, when the matrix is indefinite.
        damping_growth: the factor on it until the matrix is definite.
        damping_decay: the factor on it after each step.
        most_damping: beyond this, the Hessian terms in T are left out instead.
        branch_depth: the knots from a moving end whose arrival times are split into branches. A
            duration's bounds are as loose as the interval before is wide, so more gain little.
        rival: another guess is run too, unless on the segments that branches affect it takes this
            many times as long as the first run's result.
    """

    first_barrier: float = 3e-3
    barrier_decay: float = 0.15
    least_weight: float = 0.03
    optimality_tolerance: float = 10.0
    converged_length: float = 0.5
    max_steps: int = 60
    first_slack: float = 0.01
    adoption: float = 0.5
    least_width: float = 0.1
    velocity_resolution: float = 1e-10
    give: float = 0.1
    boundary_step: float = 1.5
    least_slack: float = 0.1
    least_multiplier: float = 0.1
    multiplier_spread: float = 1e3
    trust_radius: float = 0.5
    least_length: float = 1e-4
    filter_margin: float = 1e-4
    least_damping: float = 0.4
    first_damping: float = 0.1
    damping_growth: float = 4.0
    damping_decay: float = 0.3
    most_damping: float = 1e4
    branch_depth: int = 4
    rival: float = 2.0


SETTINGS = Settings()


class Result(NamedTuple):
    """How a run ended.

    Attributes:
        status: that of its last phase.
        steps: the number of Newton steps.
        primal_residual: Σ |c - s| over the constraints, each as a share of its natural size.
        optimality_residual: the share by which the last Newton step, undamped, would change ΣT.
    """

    status: int
    steps: int
    primal_residual: float
    optimality_residual: float


NOT_BEGUN = Result(RUNNING, 0, float("inf"), float("inf"))
