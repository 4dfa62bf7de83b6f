"""Scenario files and their readers, bundled cases, replay and experiments. Internal."""
