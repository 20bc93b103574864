import threading

import numpy as np
from numpy.typing import NDArray

from .._inputs.options import MatchOptions
from .image import Image
from .result import MatchResult
from .search.allowed import Allowed
from .search.index import Kernel
from .search.nearest_in_norm import Table

def match_images(
    query: Image,
    train: Image,
    allowed: Allowed,
    options: MatchOptions,
    kernel: Kernel,
    stop: threading.Event | None = None,
    hard_search: bool = True,
) -> MatchResult: ...
def match_and_rank(
    query: Image,
    train: Image,
    allowed: Allowed,
    options: MatchOptions,
    kernel: Kernel,
    wants_table: bool,
    seeks_clones: bool,
) -> tuple[NDArray[np.intp], NDArray[np.float32], Table | None]: ...
def prepare_image(
    image: Image, options: MatchOptions, kernel: Kernel, as_train: bool, stop: threading.Event | None = None
) -> None: ...
