"""Which frame of a source each picture is, when some frames do not decode."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..drawing import Picture

USUAL_FPS = 30.0  # for a source that does not say
MOST_JITTER = 0.25  # of the time between frames; a clip with more has no steady rate


class Place(NamedTuple):
    #: How many reads came before it, the failed ones included.
    num_reads: int
    #: Its timestamp, in frames at the stated rate.
    time: float = 0


class Shot(NamedTuple):
    image: Picture
    place: Place


class Source(Protocol):
    fps: float
    is_live: bool
    #: The number of frames that it claims to have, or 0. Some containers only estimate it.
    stated_length: int

    def read(self) -> Shot | None:
        """The next frame that decodes, or None at the end."""

    def interrupt(self) -> None:
        """Asks a `read` in another thread to return."""

    def close(self) -> None: ...


def frame_numbers(places: Sequence[Place], stated_length: int) -> list[int]:
    """Each failed read counts as a frame. In a damaged clip with a steady rate, the timestamps know better.

    A decoder of B-frames fails early, and then drops or reorders the frames that depend on the lost one.
    """
    by_reads = [place.num_reads for place in places]
    if by_reads == list(range(len(places))):
        return by_reads
    by_time = [round(place.time) for place in places if 0 <= place.time < stated_length - 1 / 2]
    is_steady = len(set(by_time)) == len(places) and all(
        abs(place.time - number) <= MOST_JITTER for place, number in zip(places, by_time, strict=True)
    )
    return by_time if is_steady else by_reads
