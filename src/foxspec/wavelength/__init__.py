"""Wavelength solutions from ThAr spectra."""
