"""How far ahead of the arm's clock the master acts. Times are in seconds."""

FAR_AHEAD = 10.0  # motion further ahead than this need not be planned yet
# Where no valid stop begins, the next place tried is this much later, and then ever more so.
_STOP_DELAY, _STOP_DELAY_GROWTH = 0.01, 1.5


def lead_after_miss(lead: float, elapsed: float) -> float:
    """The least lead for the next try, when work that took `elapsed` came too late with `lead`."""
    return 2 * max(elapsed, lead)


def lead_after_commit(lead: float) -> float:
    """A lead that a miss has raised wears off."""
    return lead / 2


def lead_after_rate_change(lead: float, elapsed: float) -> float:
    """The lead for the next change of speed or limits, when the last one took `elapsed`."""
    return max(2 * elapsed, lead_after_commit(lead))


def next_stop_delay(delay: float) -> float:
    """How far ahead to look for a valid stop, when none begins `delay` from now."""
    return delay * _STOP_DELAY_GROWTH + _STOP_DELAY
