from .descriptors import Descriptors, Norm

class Rows:
    count: int
    width: int
    nbytes: int
    def __init__(self, descriptors: Descriptors, norm: Norm) -> None: ...
    def tobytes(self) -> bytes: ...
