"""Imports cv2, or says which command brings a working one."""

_WHEELS = "opencv-python opencv-python-headless opencv-contrib-python opencv-contrib-python-headless"
_REMOVE_ALL = f"python -m pip uninstall -y {_WHEELS}"
_OLDEST = (4, 8)

try:
    import cv2
except ImportError as error:
    if isinstance(error, ModuleNotFoundError) and error.name == "cv2":
        raise ImportError(
            "progmatch_cv needs OpenCV. Run: python -m pip install opencv-python\n"
            "(opencv-python-headless on a server; opencv-contrib-python for KAZE, AKAZE and BRISK)"
        ) from None
    raise ImportError(
        f"OpenCV is installed but does not load: {error}\n"
        f"This installs a build that needs no system libraries and fits your NumPy:\n"
        f"  {_REMOVE_ALL}\n  python -m pip install opencv-python-headless"
    ) from error

if not hasattr(cv2, "DMatch"):
    raise ImportError(
        "cv2 is an empty shell, as happens when one of two OpenCV wheels is uninstalled. Run:\n"
        f"  {_REMOVE_ALL}\n  python -m pip install opencv-python"
    )
if (cv2.getVersionMajor(), cv2.getVersionMinor()) < _OLDEST:
    import warnings

    # SURF users depend on old special builds, so this is no reason to refuse.
    warnings.warn(f"progmatch_cv is tested with OpenCV 4.8 and later, not {cv2.__version__}", stacklevel=2)

__all__ = ["cv2"]
