"""Why each region of a pair was kept or rejected. It is private, and may change in any release."""

from typing import Any

from .._engine.inspection import Workbench
from .._inputs.descriptors import check_comparable
from .._inputs.features import checked_features
from .._inputs.kernel import current_kernel
from .._inputs.masks import checked_mask
from .._inputs.options import resolve_options


def workbench(kp1: Any, des1: Any, kp2: Any, des2: Any, mask: Any = None, **options: Any) -> Workbench:
    chosen = resolve_options(**options)
    query = checked_features(("kp1", "des1"), kp1, des1, None, chosen.preset)
    train = checked_features(("kp2", "des2"), kp2, des2, None, chosen.preset)
    check_comparable("des1", query.descriptors, "des2", train.descriptors)
    allowed = checked_mask("mask", mask, (len(query), len(train)))
    return Workbench(query.image, train.image, allowed, chosen, current_kernel())


def region_table(*pair: Any, hard_search: bool = True, **options: Any) -> list[Any]:
    """Takes the arguments of `match_arrays`. Returns a row for each verdict, the earliest first."""
    return workbench(*pair, **options).region_table(hard_search)
