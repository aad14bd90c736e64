"""The release. The build reads it from here, and so every package, the command and each answer show the same."""

__version__ = "0.2.0"
