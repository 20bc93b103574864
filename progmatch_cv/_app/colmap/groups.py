"""Which images the pairs so far have joined."""

from collections.abc import Iterable

from .pairs import Pair


class Groups:
    """A union-find over image numbers."""

    def __init__(self, image_ids: Iterable[int]) -> None:
        self._parent = {image_id: image_id for image_id in image_ids}

    def of(self, image_id: int) -> int:
        parent = self._parent
        while parent[image_id] != image_id:
            parent[image_id] = parent[parent[image_id]]
            image_id = parent[image_id]
        return image_id

    def join(self, pair: Pair) -> None:
        self._parent[self.of(pair[0])] = self.of(pair[1])
