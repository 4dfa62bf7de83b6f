"""Straight joint-space segments whose corners are cut, after Kim and Shin."""
