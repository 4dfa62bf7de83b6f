"""Direct collocation: the least time over a cubic spline whose knots and durations are free."""
