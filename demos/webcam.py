"""Follows a target live, beside the ratio test. This is `progmatch live`, and takes the same flags."""

import runpy
import sys

if __name__ == "__main__":
    sys.argv.insert(1, "live")
    runpy.run_module("progmatch_cv", run_name="__main__")
