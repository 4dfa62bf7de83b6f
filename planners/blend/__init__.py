"""Cartesian segments between moving frames, with blended transitions, after Hayward et al."""
