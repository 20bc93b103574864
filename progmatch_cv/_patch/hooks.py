"""The methods that stand in for OpenCV's. Whatever goes wrong in them, OpenCV's own result is returned."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from .._matcher.arguments import PAIR_KEYWORDS, bind
from .._matcher.collection import MOST_MATCHED_IN_FULL
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .added import added_to
from .answers import ANSWERS, Answer
from .detection import Detection
from .memory import Memory
from .native import identified
from .question import Question
from .reasons import MATCHED, UNMATCHED, UNUSUAL, LeftToOpenCV

Method: TypeAlias = Callable[..., Any]


class Hooks:
    """`count` is told of each matching call: MATCHED, UNMATCHED, or why it was left to OpenCV."""

    def __init__(self, count: Callable[[str], None]) -> None:
        self._count = count
        self._opencv_match: Method = cv2.DescriptorMatcher.match
        #: None once the patch has ended: a script may have kept a bound method.
        self.memory: Memory | None = Memory()

    def replacements(self) -> dict[tuple[type, str], Method]:
        """Methods and not factories, so that `from cv2 import`, older objects and isinstance all work."""
        hooks: dict[tuple[type, str], Method] = {
            (cv2.DescriptorMatcher, "add"): self._add,
            (cv2.DescriptorMatcher, "train"): self._train,
        }
        for name in ANSWERS:
            hooks[cv2.DescriptorMatcher, name] = functools.partial(self._match, name)
        for name in ("compute", "detectAndCompute"):
            hooks[cv2.Feature2D, name] = self._describe
        return {(kind, name): self._method(getattr(kind, name), hook) for (kind, name), hook in hooks.items()}

    def _method(self, original: Method, hook: Method) -> Method:
        @functools.wraps(original)
        def method(instance: object, /, *args: Any, **keywords: Any) -> Any:
            memory = self.memory
            if memory is None:
                return original(instance, *args, **keywords)
            return hook(original, memory, instance, args, keywords)

        return method

    @staticmethod
    def _describe(original: Method, memory: Memory, extractor: Any, args: Any, keywords: Any) -> Any:
        keypoints, descriptors = result = original(extractor, *args, **keywords)
        is_many = isinstance(descriptors, tuple | list)  # compute also takes a list of images
        with contextlib.suppress(Exception):  # these descriptors are then unknown, and reported as such
            for points, rows in zip(keypoints, descriptors, strict=True) if is_many else [result]:
                rows = rows.get() if isinstance(rows, cv2.UMat) else rows
                if rows is not None and len(rows) == len(points) > 0:
                    memory.remember(Detection(points, rows))
        return result

    @staticmethod
    def _add(original: Method, memory: Memory, matcher: Any, args: Any, keywords: Any) -> Any:
        """Adds a UMat as an array, since getTrainDescriptors would leave it out."""
        with memory.lock:
            memory.num_adds += 1
        if not matcher.empty() and not matcher.getTrainDescriptors():  # it would number the images wrongly
            return original(matcher, *args, **keywords)

        def as_arrays(images: object) -> object:
            if not isinstance(images, list | tuple):
                return images
            return [image.get() if isinstance(image, cv2.UMat) else image for image in images]

        named = {name: as_arrays(value) for name, value in keywords.items()}
        return original(matcher, *map(as_arrays, args), **named)

    def _train(self, original: Method, memory: Memory, matcher: Any, args: Any, keywords: Any) -> Any:
        """Indexes a large collection in place of FLANN, which trains by itself if a call is left to it."""
        with contextlib.suppress(Exception):  # a matching call meets the same trouble, and reports it
            if not args and not keywords and len(matcher.getTrainDescriptors()) > MOST_MATCHED_IN_FULL:
                return added_to(identified(matcher, self._opencv_match), memory).matcher.train()
        return original(matcher, *args, **keywords)

    def _match(
        self, name: str, original: Method, memory: Memory, matcher: Any, args: Any, keywords: Any
    ) -> Any:
        try:
            answer = self._progressive(name, memory, matcher, bind(name, args, keywords))
        except LeftToOpenCV as refusal:
            reason = str(refusal)
        except (InputTypeError, InputValueError):
            reason = UNUSUAL
        except Exception as error:
            reason = f"progmatch_cv failed with {type(error).__name__}"
        else:
            self._count(MATCHED if answer.accepts_any else UNMATCHED)
            return answer.result
        self._count(reason)
        return original(matcher, *args, **keywords)

    def _progressive(self, name: str, memory: Memory, matcher: Any, call: dict[str, Any]) -> Answer:
        if not call.keys().isdisjoint(PAIR_KEYWORDS):
            raise LeftToOpenCV(UNUSUAL)
        return ANSWERS[name](Question(call, identified(matcher, self._opencv_match), memory), call)
