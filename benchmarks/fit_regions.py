"""Fits the decision on regions by fitting/recipe.py, and rewrites its coefficients in the source.

With --leave-out it writes nothing. It then also fits without each third of the recipe's scenes,
and scores each scene with a fit that lacks it.
"""

import argparse
import os
import sys
from pathlib import Path

# The coefficients in the source are not loaded: they play no part, and may be those of other inputs.
os.environ["PROGMATCH_FITTING"] = "1"

from fitting.left_out import left_out_table
from fitting.recipe import Recipe
from fitting.rounds import as_source, run_rounds

from progmatch_cv._app import UserError, positive
from progmatch_cv._inputs.files import write_whole

SOURCE = Path(__file__).parents[1] / "progmatch_cv/_engine/method/additions/regions/coefficients.py"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="as for quality.py, with the lone photographs in a folder named strangers")
    add("--leave-out", action="store_true")
    add("--draws", type=positive, default=4, metavar="N", help="of each pair that is scored (%(default)s)")
    add("--cache", type=Path, default="evaluation/cache", metavar="FOLDER", help="(%(default)s)")
    args, recipe = parser.parse_args(), Recipe()
    fitted = run_rounds(args.folder, args.cache, recipe)
    if args.leave_out:
        print(left_out_table(args.folder, args.cache, recipe, fitted, args.draws))
    else:
        write_whole(SOURCE, as_source(fitted.models, recipe).encode())
        print(f"Wrote {SOURCE}")


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"fit_regions.py: {error}")
