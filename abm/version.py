"""The release number, which saved results record."""

__version__ = "1.0.0"
