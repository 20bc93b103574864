"""Resamples two images to the detail that both show, so that a patch covers as much of the scene in each."""

import math

import numpy as np

from .._engine.hardware.team import Team
from .._refine.picture import Picture
from .._refine.steps import Refinement
from .images import WorkImage, to_work_pixels
from .table import LINK_WIDTH, MAP, Floats
from .tuning import TUNING

GROWTH_PIXELS = 1_600_000  # in the smaller image; beyond it, a patch is too small a part of a cell
LEAST_REDUCTION = 1.3  # less costs more sharpness than it gains
TYPICAL_SEEDS = 64  # enough to find the typical local map among


def common_resolution(
    first: WorkImage, second: WorkImage, seeds: Floats, team: Team
) -> tuple[WorkImage, WorkImage]:
    turn2, (most, least), turn1 = np.linalg.svd(_typical_map(to_work_pixels(seeds, first, second)))
    if most > TUNING.steep * least and first.can_slant and second.can_slant:
        # Each image is shortened along the direction in which it is the longer one.
        if least < 1:
            first = _shortened(first, min(most, 1) / least, turn1[1])
        if most > 1:
            second = _shortened(second, most / max(least, 1), turn2[:, 0])
        zoom = float(np.clip(1, least, most))
    else:
        zoom = math.sqrt(most * least)
    pictures = Picture(first.grey[..., None]), Picture(second.grey[..., None])
    detail = Refinement(*pictures, team).find_grain(to_work_pixels(seeds, first, second)[:, :LINK_WIDTH])
    areas = first.grey.size * min(1, zoom) ** 2, second.grey.size / max(1, zoom) ** 2
    # Growth also tries patches of twice the size.
    factor = max(1, detail / 2, math.sqrt(min(areas) / GROWTH_PIXELS))
    first, second = (
        image.within(area / factor**2) if image.grey.size > LEAST_REDUCTION**2 * area / factor**2 else image
        for image, area in zip((first, second), areas, strict=True)
    )
    return first, second


def _typical_map(seeds: Floats) -> Floats:
    """The seed's map that is nearest to the others. A mean of differently turned maps would fit none."""
    maps = seeds[:: -(-len(seeds) // TYPICAL_SEEDS), MAP]
    sizes = np.linalg.norm(maps, axis=1)
    apart = np.linalg.norm(maps[:, None] - maps, axis=2) / (sizes[:, None] + sizes)
    return np.asarray(maps[apart.sum(1).argmin()].reshape(2, 2))


def _shortened(image: WorkImage, tilt: float, direction: Floats) -> WorkImage:
    return (
        image.slanted(tilt, math.degrees(math.atan2(direction[1], direction[0])))
        if tilt > LEAST_REDUCTION
        else image
    )
