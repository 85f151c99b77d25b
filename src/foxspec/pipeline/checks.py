"""Reading the user's own files once before any job does, so that a fault in one is reported at once."""

from foxspec.errors import FoxspecError
from foxspec.instrument.model import load_instrument
from foxspec.instrument.raw import read_pixel_map
from foxspec.products.line_list import read_line_list
from foxspec.settings.root import Settings
from foxspec.velocity.tellurics import chosen_mask


def check_user_files(settings: Settings) -> None:
    instrument = load_instrument(settings.instrument)
    chosen_mask(settings.velocity)
    if settings.wavelength.line_list:
        read_line_list(settings.wavelength.line_list)
    if path := settings.calibration.bad_pixel_map:
        try:
            read_pixel_map(path, instrument)
        except FoxspecError as error:
            raise FoxspecError(f"{path}: not a bad-pixel map in the layout of a raw frame: {error}") from None
