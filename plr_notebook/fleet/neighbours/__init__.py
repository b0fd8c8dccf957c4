"""Neighbours as each other's irradiance sensor: the systems of a fleet, compared region by region."""
