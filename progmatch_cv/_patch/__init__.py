"""Makes OpenCV's own matchers match progressively, so that a script needs no edit."""

from .scope import Patch, patch

__all__ = ["Patch", "patch"]
