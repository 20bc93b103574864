"""The window, its keys and its mouse."""

import subprocess
import sys
import time

import numpy as np

from ..._opencv import cv2
from .. import UserError
from ..drawing import BAR_HEIGHT, YELLOW, text_bar
from .session import Session

TITLE = "progmatch_cv"
DETECTOR_KEYS = {"1": "sift", "2": "orb", "3": "kaze", "4": "akaze", "5": "surf"}
HELP = "Drag: target | F freeze frame as target | {} | Space pause | S save | Q quit".format(
    "  ".join(f"{key} {name.upper()}" for key, name in DETECTOR_KEYS.items())
)
ESCAPE = "\x1b"
SMALLEST_BOX = 8  # pixels; anything less was a click
PAUSED_WAIT_MS = 30
WIDEST = 1360  # pixels, to fit a laptop's screen


def check_display() -> None:
    """Qt aborts the process when it finds no display, so on Linux another process tries first."""
    if sys.platform != "linux":
        return
    trial = "import cv2\ntry: cv2.namedWindow('trial')\nexcept cv2.error: pass"
    if subprocess.run([sys.executable, "-c", trial], capture_output=True, check=False).returncode:
        raise UserError("no window can be opened: run on a desktop, or add --no-window")


class Window:
    def __init__(self, session: Session) -> None:
        check_display()
        self.session, self.was_visible, self.zoom = session, False, 1.0
        self.drag: list[tuple[int, int]] = []  # where the button went down, and where the pointer is
        try:
            cv2.namedWindow(TITLE, cv2.WINDOW_AUTOSIZE | cv2.WINDOW_GUI_NORMAL)
        except cv2.error:
            raise UserError(
                "this OpenCV cannot open windows: add --no-window, or install opencv-python in place of the "
                "headless wheel"
            ) from None
        cv2.setMouseCallback(TITLE, self.on_mouse)

    def show(self, until: float) -> None:
        """Shows the frame until that time, and for as long as the user pauses or drags."""
        while self.session.is_running:
            picture = self.session.picture()
            if self.drag:
                cv2.rectangle(picture, self.drag[0], self.drag[1], YELLOW, 2)
            self.zoom = min(1, WIDEST / picture.shape[1])
            picture = cv2.resize(picture, None, fx=self.zoom, fy=self.zoom)
            cv2.imshow(TITLE, np.vstack([picture, text_bar(HELP, picture.shape[1])]))
            wait = PAUSED_WAIT_MS if self.is_held() else max(1, int(1000 * (until - time.perf_counter())))
            key = cv2.waitKey(wait)
            if key >= 0:
                self.on_key(chr(key & 0xFF).lower())
            if self.was_closed():
                self.session.stop()
            if not self.is_held():
                return

    def is_held(self) -> bool:
        return self.session.is_paused or bool(self.drag)

    def was_closed(self) -> bool:
        try:
            is_visible = cv2.getWindowProperty(TITLE, cv2.WND_PROP_VISIBLE) >= 1
        except cv2.error:
            return True
        self.was_visible |= is_visible  # some backends never say so
        return self.was_visible and not is_visible

    def on_key(self, key: str) -> None:
        if key in ("q", ESCAPE):
            self.session.stop()
        elif key in (" ", "p"):
            self.session.is_paused = not self.session.is_paused
        elif key == "f" and self.session.frame:
            self.session.choose_target(self.session.frame.image)
        elif key == "s":
            self.session.save_picture()
        elif key in DETECTOR_KEYS:
            self.session.switch_detector(DETECTOR_KEYS[key])

    def on_mouse(self, event: int, x: int, y: int, *_: object) -> None:
        x, y = round(x / self.zoom), round(y / self.zoom)
        if event == cv2.EVENT_LBUTTONDOWN and self.session.frame:
            self.drag = [(x, y), (x, y)]
        elif self.drag:
            self.drag[1] = x, y
            if event == cv2.EVENT_LBUTTONUP:
                corners, self.drag = self.drag, []
                self.choose_box(corners)

    def choose_box(self, corners: list[tuple[int, int]]) -> None:
        assert self.session.frame
        image = self.session.frame.image
        height, width = image.shape[:2]
        panel_origin = width * (corners[0][0] >= width), BAR_HEIGHT
        box = np.sort(np.clip(np.subtract(corners, panel_origin), 0, (width, height)), axis=0)
        if (box[1] - box[0]).min() >= SMALLEST_BOX:
            left, top, right, bottom = box.ravel()
            self.session.choose_target(image[top:bottom, left:right])

    def close(self) -> None:
        cv2.destroyAllWindows()
