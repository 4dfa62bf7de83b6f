"""The interior-point solver of the timing problem that docs/fastest.md states."""
