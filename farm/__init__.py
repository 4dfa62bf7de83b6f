"""The master, the generator and the workers. Internal.

- `offline`, `retime`, `generator`: the ways in.
- `config`: the arm, method and options, checked once.
- `launch`: builds a master with its workers and log, for `Generator` and `replay` alike.
- `warm_up`: the first plan, loading kernels, and calibrating the ICU's costs.
- `ik_branches`: poses to joint rows, on the fastest branches.
- `dispatcher`, `stopwatch`: run a search's phases within the ICU's budget, and time them.
- `long_paths`, `progress`: plan the windows that `planners.windows` lays out, with a bar.
- `workers`, `cluster`: what the master knows of workers, and those on Ray.
- `events`, `records`, `log`: what the master tells its listeners, and the log.
- `master`, `playback`: the planning side, and the control loop's side.
"""
