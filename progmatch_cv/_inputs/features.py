"""One image's keypoints and descriptors, checked against each other."""

from dataclasses import dataclass

from .._engine.hardware.team import Team
from .._engine.image import Image
from .._engine.search.descriptors import Descriptors, Norm
from .._opencv.errors import InputValueError
from .descriptors import checked_descriptors
from .keypoints import Frames, checked_frames
from .norms import norm_for
from .options import Preset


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
        return self.image_made_by(None)

    def image_made_by(self, team: Team | None) -> Image:
        if self._image is None:
            self._image = Image(self.frames, self.descriptors, self.norm, self.preset, team)
        return self._image


def checked_features(
    names: tuple[str, str], keypoints: object, descriptors: object, norm: Norm | None, preset: Preset
) -> Features:
    """What every way in makes of a user's keypoints and descriptors. `names` are theirs in an error."""
    rows = checked_descriptors(names[1], descriptors)
    return paired_features(names, checked_frames(names[0], keypoints), rows, norm, preset)


def paired_features(
    names: tuple[str, str], frames: Frames, descriptors: Descriptors, norm: Norm | None, preset: Preset
) -> Features:
    """The last step of `checked_features`, for keypoints that were checked before their descriptors came."""
    frames_name, descriptors_name = names
    if not len(descriptors):
        frames = frames[:0]
    if len(frames) != len(descriptors):
        hint = (
            " If it has a column for each keypoint, transpose it."
            if descriptors.shape[1] == len(frames)
            else ""
        )
        raise InputValueError(
            f"{frames_name} has {len(frames)} keypoints but {descriptors_name} has {len(descriptors)} rows. "
            "Pass the keypoints that detectAndCompute or compute returned with these descriptors, "
            f"and check that the two images are not swapped.{hint}"
        )
    return Features(frames, descriptors, norm_for(descriptors_name, descriptors, norm), preset)
