"""The default method: minimum time over exact reachable intervals. See docs/fastest.md.

That page's symbols in the code: T is `durations`, (p, v, a) `states` and p± `boxes`. V± and A± are
`MINUS_V_MIN`, `V_MAX`, `MINUS_A_MIN` and `A_MAX`; b± `START_BRAKE_MIN` to `END_BRAKE_MAX`. D± are
`min_displacement` and `max_displacement`, and W is `braking_velocity`.

G⁺ = âT - ((â - a₀)² + (â - a₁)²)/2J, with the peak â = min(A⁺, (a₀ + a₁ + JT)/2); G⁻ mirrors it.
"""
