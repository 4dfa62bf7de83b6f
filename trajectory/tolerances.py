"""How far beyond a limit still counts as on it, from the strictest use to the loosest.

Each is relative to the limit, or for a position to max(1, |position|). Their order is what
matters: whatever one stage lets through, the next must accept with its own rounding added.
"""

# A user's value that was converted from other units, such as a waypoint on its limit in degrees.
INPUT_SLACK = 1e-12

# What a planner may spend on purpose, to move along a limit. It is below `ON_LIMIT_SLACK`, so that
# a state taken from such a motion still starts on the limit.
PLANNING_SLACK = 1e-10

# A state this far out is on the limit: it gets no warning, and no brake pre-trajectory.
ON_LIMIT_SLACK = 1e-9

# The checker's, on limits, continuity and waypoints. It takes a start beyond half of this to be
# outside the limits, so that half must exceed `ON_LIMIT_SLACK`.
CHECKER_SLACK = 4e-9

# Asking whether a state of a checked motion is within its limits must never give "no".
CHECKED_STATE_SLACK = 1e-8

# Not relative [rad or m]: what a joint that is parked on its stop may read beyond it. A waypoint so
# far out is taken to be on the stop, and a start that cannot help going so far out is brought back.
STOP_NOISE = 1e-4
