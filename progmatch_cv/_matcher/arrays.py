"""The matcher on plain arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from .._engine.pipeline import match_images
from .._engine.result import MatchResult
from .._inputs.descriptors import check_comparable
from .._inputs.features import checked_features
from .._inputs.kernel import current_kernel
from .._inputs.keypoints import Keypoints
from .._inputs.masks import checked_mask
from .._inputs.norms import checked_norm
from .._inputs.options import OptionKeywords, resolve_options
from .._inputs.tensors import Tensor
from .._inputs.windows import Places, Radius, allowed_by, checked_discs

if TYPE_CHECKING:
    from typing_extensions import Unpack


def match_arrays(
    frames1: Keypoints | None,
    descriptors1: NDArray[Any] | Tensor | None,
    frames2: Keypoints | None,
    descriptors2: NDArray[Any] | Tensor | None,
    *,
    normType: int | None = None,
    mask: NDArray[Any] | Tensor | None = None,
    predicted: Places = None,
    radius: Radius = None,
    **options: Unpack[OptionKeywords],
) -> MatchResult:
    """Matches the features of two images.

    Parameters
    ----------
    frames1, frames2
        (N, 4) x, y, size and angle in degrees; (N, 2) positions; (N, 2, 3) affine frames with the
        position in the last column; or a sequence of cv2.KeyPoint.
    descriptors1, descriptors2
        (N, D) floats or uint8. None stands for an image with no features.
    normType
        One of cv2's five norms. None means L2 for floats and 128 bytes, and Hamming for other bytes.
    mask
        (N1, N2) uint8 or bool. Only pairs with a non-zero entry may match.
    predicted, radius
        (N1, 2) places in the second image, and one radius in pixels or (N1,). A keypoint may match only
        within that distance of its place, or anywhere if its row has NaN. `mask` applies as well.
    **options
        Any field of `MatchOptions`.
    """
    chosen, norm = resolve_options(**options), checked_norm(normType)
    query = checked_features(("frames1", "descriptors1"), frames1, descriptors1, norm, chosen.preset)
    train = checked_features(("frames2", "descriptors2"), frames2, descriptors2, norm, chosen.preset)
    check_comparable("descriptors1", query.descriptors, "descriptors2", train.descriptors)
    discs = checked_discs(predicted, radius, len(query))
    allowed = allowed_by(discs, checked_mask("mask", mask, (len(query), len(train))), train.frames)
    return match_images(query.image, train.image, allowed, chosen, current_kernel())
