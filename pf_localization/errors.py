"""The one exception that bad input raises."""


class InputError(ValueError):
    """A file, message, array or parameter cannot be used. The text is one line that names the cause."""
