"""The errors that users can mend."""


class GapsqlError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""
