"""The largest input that is accepted. It is checked before anything is allocated."""

from .._opencv.errors import InputValueError

# Ten times what a 24-megapixel photograph gives. More is a mistake, and would run for minutes.
MAX_KEYPOINTS = 1_000_000
# The search keeps a Hamming distance in 16 bits.
MAX_WIDTH = 4096
# Of knnMatch and radiusMatch: all pairs of 4,000 keypoints a side, and about a gigabyte of DMatch objects.
MAX_ENTRIES = 20_000_000
# Of one index, whose rows have 32-bit numbers. So many ORB keypoints take 100 GB.
MAX_IMAGES, MAX_COLLECTED_KEYPOINTS = 1_000_000, 1_000_000_000


def check_count(name: str, count: int) -> None:
    if count > MAX_KEYPOINTS:
        raise InputValueError(
            f"{name} has {count:,} keypoints and the limit is {MAX_KEYPOINTS:,}. "
            "Keep the strongest ones, or match the image in tiles."
        )


def check_width(name: str, width: int) -> None:
    if width > MAX_WIDTH:
        raise InputValueError(
            f"{name} has {width:,} columns and the limit is {MAX_WIDTH:,}. "
            "Pass one row for each keypoint; shorten longer descriptors with PCA."
        )


def check_collection(name: str, num_images: int, num_keypoints: int) -> None:
    for count, limit, unit in (
        (num_images, MAX_IMAGES, "images"),
        (num_keypoints, MAX_COLLECTED_KEYPOINTS, "keypoints"),
    ):
        if count > limit:
            raise InputValueError(
                f"{name} makes a collection of {count:,} {unit} or more, and the limit is {limit:,}. "
                "Split the images into several collections."
            )


def check_entries(argument: str, count: int, cure: str) -> None:
    if count > MAX_ENTRIES:
        raise InputValueError(
            f"{argument} asks for {count:,} entries or more, and the limit is {MAX_ENTRIES:,}. {cure}"
        )
