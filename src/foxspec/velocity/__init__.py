"""Barycentric corrections, drift, radial velocities and activity indicators."""
