"""The planning side of an on-line run: the master, and the parts that it calls.

No part takes the lock or calls the master. These run in the caller's thread:

- `waypoint_queue`, `stream`: a checked point, or samples merged with those to come.
- `preemption`: a stop or a move to a new target, from `direct_moves` or `path_stop`.
- `restart`: the first plan after `reset`; also, in `extend`, after new limits during a stream.

These run in `Master.extend`, which `thread` calls, or with `background=False` the caller:

- `replan`: the method's plan for the first queued points, over a receding `horizon`.
- `following`: a fit of the stream's next window, with an ending at rest.
- `improvement`: a faster plan through the committed points, one phase a call.
- `speed_override`: a ramp of the clock's rate.
- `limit_change`: a plan under the new limits, or first a ramp down to them.
"""
