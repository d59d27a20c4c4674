"""The contract of instrument drivers."""


class Driver:
    """Speaks to one family of instruments."""

    name: str
    summary: str
