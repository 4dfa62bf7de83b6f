"""ROS messages, bags and NumPy arrays, each turned into a table of waypoints."""
