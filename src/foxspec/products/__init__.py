"""The files that foxspec writes, and ESO's reduced spectra."""
