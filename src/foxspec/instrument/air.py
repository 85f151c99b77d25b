"""Wavelengths in air and in vacuum, by Edlén's (1966) formula for standard air, as the HARPS pipeline uses."""

from foxspec.constants import Array


def _refractive_index(vacuum_angstrom: Array) -> Array:
    wavenumber_squared = (1e4 / vacuum_angstrom) ** 2
    return 1 + 8.34213e-5 + 2.40603e-2 / (130 - wavenumber_squared) + 1.5997e-4 / (38.9 - wavenumber_squared)


def vacuum_to_air(vacuum_angstrom: Array) -> Array:
    return vacuum_angstrom / _refractive_index(vacuum_angstrom)


def air_to_vacuum(air_angstrom: Array) -> Array:
    # The index is a function of the vacuum wavelength. One refinement leaves under 1 mm/s.
    estimate = air_angstrom * _refractive_index(air_angstrom)
    return air_angstrom * _refractive_index(estimate)
