from .index import Index, Kernel
from .rows import Rows

def choose_basis(codes: Rows, kernel: Kernel) -> Index | None: ...
