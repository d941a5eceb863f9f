"""The one exception that bad input raises, and how text from outside is shown."""


class InputError(ValueError):
    """A file, message, array or parameter cannot be used. The text is one line that names the cause."""

    def __str__(self) -> str:
        return printable(super().__str__())


def printable(text: str) -> str:
    """With control characters escaped, so that a name from a file or a message cannot drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
