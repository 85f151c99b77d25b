"""The spectrograph as data, and its raw frames."""
