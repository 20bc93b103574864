"""One image's keypoints and descriptors, checked against each other."""

from dataclasses import dataclass

from .._engine.image import Image
from .._engine.search.descriptors import Descriptors, Norm
from .._errors import InputValueError
from .._options import Preset
from .keypoints import Frames
from .norms import norm_for


@dataclass(eq=False)
class Features:
    frames: Frames
    descriptors: Descriptors
    norm: Norm
    preset: Preset
    _image: Image | None = None

    def __len__(self) -> int:
        return len(self.descriptors)

    @property
    def image(self) -> Image:
        """Prepared at first use. (Before Python 3.12, cached_property would make threads take turns.)"""
        if self._image is None:
            self._image = Image(self.frames, self.descriptors, self.norm, self.preset)
        return self._image


def checked_features(
    frames_name: str,
    frames: Frames,
    descriptors_name: str,
    descriptors: Descriptors,
    norm: Norm | None,
    preset: Preset,
) -> Features:
    if not len(descriptors):
        frames = frames[:0]
    if len(frames) != len(descriptors):
        raise InputValueError(
            f"{frames_name} has {len(frames)} keypoints but {descriptors_name} has {len(descriptors)} rows. "
            "Pass the keypoints that detectAndCompute or compute returned with these descriptors, "
            "and check that the two images are not swapped."
        )
    return Features(frames, descriptors, norm_for(descriptors_name, descriptors, norm), preset)
