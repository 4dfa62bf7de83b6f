"""The robot model, forward and inverse kinematics. Internal."""
