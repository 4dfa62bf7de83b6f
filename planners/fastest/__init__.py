"""The default method: minimum time over exact reachable intervals. See docs/fastest.md."""
