"""S1D...: barycentric wavelengths and flux, in pieces."""

import json
import sys

import numpy as np
from specutils import Spectrum

spectra = [Spectrum.read(path, format="tabular-fits") for path in sys.argv[1:]]
arrays = [(spectrum.spectral_axis.to_value("Angstrom"), spectrum.flux.value) for spectrum in spectra]
print(json.dumps([[[piece.tolist() for piece in np.array_split(values, 16)] for values in pair] for pair in arrays]))
