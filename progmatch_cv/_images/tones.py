"""Turns pixels of any depth into the 8 bits that detectors take, stretched over the range that holds data."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNKNOWN_GREY = 128  # for what is transparent or has no data
HOT_PIXELS = 0.05  # the percentage at each end of the range that may be a sensor's faults
_SAMPLE_PIXELS = 250_000  # over a hundred of them lie beyond each end
_PIXELS_AT_A_TIME = 100_000  # their floats stay in the cache
_MOST_MARKERS = 3  # at each end; a mosaic may mix -9999, -32768 and 0
_FRINGE = 2  # pixels; resampling blends a border into the data this far
_FRINGE_SHARE = 2  # the percentage of the data that such blends may be


def to_8_bits(
    pixels: NDArray[Any], no_data: float | None = None, is_premultiplied: bool = False, overwrite: bool = True
) -> NDArray[np.uint8]:
    """Grey or BGR, from (height, width, channels) with an alpha last or none."""
    height, width, channels = pixels.shape
    count = 3 if channels >= 3 else 1
    if pixels.dtype == np.uint8 and channels == count:
        return pixels
    colours, alpha = pixels[..., :count], pixels[..., count:] if channels > count else None
    # Files disagree on what is opaque: 1, 255 or 65535.
    opaque = 1.0 if alpha is None else float(np.fmax.reduce(alpha, axis=None, initial=0)) or 1.0
    darkest, brightest = (0, 255) if pixels.dtype == np.uint8 else _data_range(colours, alpha, no_data)
    memory = pixels.reshape(-1).view(np.uint8) if overwrite else np.empty(colours.size, np.uint8)
    result = memory[: colours.size].reshape(colours.shape)
    step = max(1, _PIXELS_AT_A_TIME // width)
    with np.errstate(all="ignore"):
        for rows in (slice(top, top + step) for top in range(0, height, step)):
            tones = _as_floats(colours[rows], no_data)
            if alpha is not None and is_premultiplied:
                tones /= alpha[rows] / opaque
            tones -= darkest
            tones *= 255 / (brightest - darkest or 1)
            np.clip(tones, 0, 255, out=tones)
            if alpha is not None:
                tones = UNKNOWN_GREY + (tones - UNKNOWN_GREY) * np.maximum(alpha[rows] / opaque, 0)
            tones[np.isnan(tones)] = UNKNOWN_GREY
            result[rows] = np.rint(tones, out=tones)
    return result


def _as_floats(values: NDArray[Any], no_data: float | None) -> NDArray[np.float64]:
    """NaN where there is no data."""
    floats = values.astype(np.float64)
    if no_data is not None:
        floats[values == no_data] = np.nan
    return floats


@np.errstate(all="ignore")
def _data_range(
    colours: NDArray[Any], alpha: NDArray[Any] | None, no_data: float | None
) -> tuple[float, float]:
    """16-bit files often use few of their bits, and floats have no scale at all."""
    height, width = colours.shape[:2]
    step = math.ceil(math.sqrt(height * width / _SAMPLE_PIXELS))

    def sample(down: int = 0, across: int = 0) -> NDArray[np.float64]:
        rows, columns = np.arange(down, height + down, step), np.arange(across, width + across, step)
        places = np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))
        values = _as_floats(colours[places], no_data)
        return values if alpha is None else np.where(alpha[places] > 0, values, np.nan)

    values = sample()
    is_data = np.isfinite(values)
    if not is_data.any():
        return 0, 1
    if len(markers := _markers(values[is_data])):
        is_data &= ~np.isin(values, markers)
        is_clear = is_data.copy()
        for shift in itertools.product((-_FRINGE, 0, _FRINGE), repeat=2):
            is_clear &= ~np.isin(sample(*shift), markers)
        if 2 * is_clear.sum() > is_data.sum():  # otherwise the gaps are scattered, and no border
            is_data = is_clear
    darkest, brightest = np.percentile(values[is_data], (HOT_PIXELS, 100 - HOT_PIXELS))
    if darkest == brightest:  # a few marks on a flat ground
        darkest, brightest = values[is_data].min(), values[is_data].max()
    return float(darkest), float(brightest)


def _markers(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values that stand for "no data" unannounced: common, extreme, and far from all the rest."""
    levels, counts = np.unique(values, return_counts=True)
    ends = min(_MOST_MARKERS, len(levels) // 8)  # in a drawing of a few tones, each is data
    inner = values[(values >= levels[ends]) & (values <= levels[-1 - ends])]
    low, high = np.percentile(inner, (_FRINGE_SHARE, 100 - _FRINGE_SHARE))
    is_end = (levels < levels[ends]) | (levels > levels[-1 - ends])
    is_far = np.abs(levels - (low + high) / 2) > high - low
    return np.asarray(levels[is_end & is_far & (counts > len(values) * HOT_PIXELS / 100)])
