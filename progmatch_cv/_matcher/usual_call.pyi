from typing import Any

from .pair_info import StoredKeypoints
from .settings import Settings

def usual_pair_info(
    query_keypoints: object, train_keypoints: object
) -> dict[str, StoredKeypoints] | None: ...
def answer_usual_call(
    settings: Settings,
    pair_info: dict[str, StoredKeypoints],
    args: tuple[Any, ...],
    keywords: dict[str, Any],
    wants_rows: bool,
) -> list[Any] | None: ...
