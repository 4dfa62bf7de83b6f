"""The experiments behind `olocqs reproduce` and `olocqs scale`."""
