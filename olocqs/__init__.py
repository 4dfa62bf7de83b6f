"""On-line minimum-time trajectories for robot arms."""
