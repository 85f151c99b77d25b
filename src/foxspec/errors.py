"""The exceptions that stand for bad input."""


class FoxspecError(Exception):
    """Something a user can put right. The message names the file or key and the cause, and is shown as it is."""


class UnusableFramesError(FoxspecError):
    """A night's frames cannot give a calibration. The workflow records this and goes on with other nights."""
