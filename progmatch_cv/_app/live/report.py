"""The outlines of a run, in step with the frames of its source."""

import json

from ..._tracking.outlines import Outline
from .timeline import Place, frame_numbers

JSON_FORMAT_VERSION = 1


class Report:
    def __init__(self, most_frames: int | None) -> None:
        self._most_frames = most_frames
        self._places: list[Place] = []
        self._outlines: list[Outline | None] = []
        #: As the source gives it, and whether the source was read to its end.
        self.stated_length, self.is_complete = 0, False

    def __len__(self) -> int:
        return len(self._places)

    @property
    def is_full(self) -> bool:
        return bool(
            self._most_frames and self._places and self._places[-1].num_reads + 1 >= self._most_frames
        )

    def add(self, place: Place, outline: Outline | None) -> None:
        self._places.append(place)
        self._outlines.append(outline)

    def as_json(self) -> str:
        by_number, numbers = self._timeline()
        outlines = [by_number.get(number) for number in numbers]
        corners = [None if outline is None else outline.round(2).tolist() for outline in outlines]
        return json.dumps({"format_version": JSON_FORMAT_VERSION, "outlines": corners})

    def losses(self) -> list[str]:
        """A line for each way in which frames were missed."""
        by_number, numbers = self._timeline()
        lines = []
        if skipped := sum(number not in by_number for number in numbers):
            lines.append(f"Skipped {skipped} damaged {'frame' if skipped == 1 else 'frames'}.")
        if self.is_complete and len(numbers) < self.stated_length:
            lines.append(
                f"The source states a length of {self.stated_length} frames, and gave {len(numbers)}."
            )
        return lines

    def _timeline(self) -> tuple[dict[int, Outline | None], range]:
        numbers = frame_numbers(self._places, self.stated_length)
        return dict(zip(numbers, self._outlines, strict=True)), range(max(numbers) + 1)[: self._most_frames]
