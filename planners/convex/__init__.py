"""One convex banded solver, and the jobs that are built on it."""
