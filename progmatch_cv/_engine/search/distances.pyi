import numpy as np
from numpy.typing import NDArray

from .descriptors import Descriptors

def finite_rows(descriptors: Descriptors) -> NDArray[np.bool_]: ...
