"""The stages joined up and given files: from raw frames to a calibration, and with it to spectra."""
