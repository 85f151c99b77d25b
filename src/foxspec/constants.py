"""Physical constants, and the array type used in annotations."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

SPEED_OF_LIGHT_MS = 299_792_458.0
MAD_TO_SIGMA = 1.4826  # a Gaussian's standard deviation, in median absolute deviations
