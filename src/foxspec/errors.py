"""The one exception that stands for bad input."""


class FoxspecError(Exception):
    """Something a user can put right. The message names the file or key and the cause, and is shown as it is."""
