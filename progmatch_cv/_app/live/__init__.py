"""`progmatch live`: follows a flat target in a camera's picture or in a video."""

from .command import add_command

__all__ = ["add_command"]
