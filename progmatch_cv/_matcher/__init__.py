"""The cv2 face of the engine."""

from .matcher import ProgressiveMatcher, ProgressiveMatcher_create

__all__ = ["ProgressiveMatcher", "ProgressiveMatcher_create"]
