"""The kinds of work that a cost table may price, each with the unit that it is priced by.

These names are a file format: add to them, and never change or reuse one. A kind that no task has
any more stays here, so that a table which names it is still read with no complaint.
"""

KINDS = {
    "ik": "pose",
    "branch": "segment of a route through the IK branches",
    "prepare": "segment of the horizon, before the search",
    "dispatch": "phase",
    "message": "unit of a round; one on k workers is k + 1 units",
    "solve": "segment of a whole search in one call",
    "check": "segment of the horizon, after the search",
    "id": "sample of inverse dynamics",
    "refit": "window of a stream, with its checks",
    "stream fit": "knot of one joint, in a window of a stream",
    "timing 1": "joint and segment, in fastest",
    "timing 2": "joint and segment, in fastest",
    "timing 3": "joint and segment, in fastest",
    "timing 4": "joint and segment, in fastest",
    "retiming": "joint and segment, in fastest",
    "reshaping": "joint and segment, in fastest",
    "thinning": "joint and segment, in fastest",
    "shaping": "segment of one joint, in fastest",
    "refining": "unit of torque refinement, in fastest",
    "collocation": "joint, cell and step, in fastest",
    "restoration": "joint and cell, in fastest",
    "corner": "trial of one corner, in corners",
    "corner with torque": "trial of one corner, in corners",
    "spline": "candidate, in olocqs1988",
    "bridge": "closing of a segment, in olocqs1988",
}
