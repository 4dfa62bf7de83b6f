"""Cartesian segments between moving frames, with blended transitions, after Hayward et al.

`timing` repeats these steps until the limits hold and no shorter timing is in sight:

1. `path`, `transition` and `frames` give the tip's pose at any time, for given durations.
2. `path_ik` gives each arm's configuration at samples of that path, by damped least squares.
3. `sampling` and `spline` fit quintic pieces, split until they are within 1e-6 rad of the samples.
4. `limit_use` gives the ratio of each velocity, acceleration, jerk, torque and force to its limit.
5. `schedule` chooses new durations, by dynamic programming.
"""
