"""The default method: minimum time over exact per-joint reach, with no time grid."""
