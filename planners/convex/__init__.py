"""One convex banded solver, and the jobs that are built on it.

In path timing the unknown is x = (du/dt)², a cubic B-spline in a parameter u that eases into each
rest. Jerk and viscous friction are made linear by a tangent at the last iterate, which for jerk is
an inner bound. Each round is one call of the solver (Mehrotra's predictor and corrector), and one
phase. It bounds each limit's Bernstein coefficients, so limits hold between samples too, and its
knots go where the last round's motion changes. The result is made of quintics in time, slowed by
what it exceeds a limit; if that is over 0.2%, those spans get a margin and another round. A motion
with a moving end cannot be slowed, so its rounds run whatever the deadline.
"""
