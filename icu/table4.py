"""Table 4 of Zalzala and Morris (1988): what their processes cost on a Sun workstation."""

SPLINE_FIT, OPTIMISATION, INVERSE_DYNAMICS = 0.012, 0.065, 0.067  # [s]

# Seconds for one candidate of the search, and for one sample of the inverse dynamics (eq. 65).
# The paper counts inverse kinematics and the quadratics as free, as a cost table does all else.
TABLE_4 = {"spline": SPLINE_FIT + OPTIMISATION, "id": INVERSE_DYNAMICS}
