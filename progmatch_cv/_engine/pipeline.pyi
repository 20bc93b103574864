import threading

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from .._result import MatchResult
from .image import Image
from .search.index import Kernel

def match_images(
    query: Image,
    train: Image,
    mask: NDArray[np.uint8] | None,
    options: MatchOptions,
    kernel: Kernel,
    stop: threading.Event | None = None,
) -> MatchResult: ...
def prepare_image(image: Image, options: MatchOptions, kernel: Kernel, as_train: bool) -> None: ...
