"""How a call ends: matched progressively, or left to OpenCV for a reason that the report prints."""

MATCHED, UNMATCHED = "+", "-"  # with some match accepted, and with none

UNKNOWN = "the keypoints are unknown (descriptors loaded, altered, or computed outside the patch)"
UNCERTAIN = "the keypoints are uncertain (the same descriptors were seen at several places)"
SCATTERED = "the keypoints have no neighbours (only a few rows were taken from each detection)"
TOO_FEW = "an image has too few keypoints"
NOT_FINITE = "the descriptors hold NaN or infinity"
OTHER_MATCHER = "the matcher is neither brute force nor FLANN"
UNUSUAL = "the arguments are unusual or wrong"


class LeftToOpenCV(Exception):
    """Raised with one of the reasons above. It never reaches the script."""
