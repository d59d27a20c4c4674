"""The contract of file readers."""


class Reader:
    """Reads one family of files."""

    name: str
    summary: str
