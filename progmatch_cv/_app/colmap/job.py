"""The command's steps, from the checks to the summary."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .. import UserError
from .catalogue import read_catalogue
from .database import Database, opened_database
from .journal import Journal, kept_journal
from .matching import MIN_INLIERS, Batch
from .pairs import MOST_IMAGES_FOR_ALL, TILE, AllPairs, Choice, Pair, default_choice, sequential_pairs
from .pairs_file import read_pairs_file
from .report import ProgressBar, connectivity, counted
from .workers import Cluster, Threads, Workers, outcomes_of

# So many features are read at a time: a tile's images at COLMAP's default, or 20 MB of SIFT.
_LOAD_FEATURES, _LOAD_PAIRS = 2 * TILE * 8192, 4 * TILE * TILE
_LEAST_BATCHES_PER_THREAD = 8  # so that the threads finish a small job together


def match_database(path: Path, choice: Choice | None, overwrite: bool, dask: str | None) -> None:
    images = read_catalogue(path)
    with contextlib.ExitStack() as stack:
        database = stack.enter_context(opened_database(path, images))
        chosen = _choose_pairs(database, choice)
        workers: Workers = Threads() if dask is None else Cluster(dask)
        stack.callback(workers.close)
        journal = stack.enter_context(kept_journal(database))
        pairs = chosen()

        def with_features() -> Iterator[Pair]:
            return (pair for pair in pairs if all(images[image_id].num_features for image_id in pair))

        def remaining() -> Iterator[Pair]:
            for pair in with_features():
                if not database.has_geometry(pair) or (overwrite and not journal.holds(pair)):
                    yield pair

        total, count = sum(1 for _ in with_features()), sum(1 for _ in remaining())
        if count < total and overwrite:
            print(f"Going on after the {counted(total - count, 'pair')} that a stopped command wrote.")
        elif count < total:
            kept = f"{total - count:,} of {total:,}" if count else f"All {total:,}"
            print(f"{kept} pairs are already in the database, and are kept. --overwrite replaces them.")
        if count:
            size = max(1, min(TILE * TILE, count // (_LEAST_BATCHES_PER_THREAD * workers.num_threads())))
            _match(_batches(database, remaining(), size, overwrite), count, workers, journal)
        elif not total:
            print("There is no pair of images that both have features.")
        print(connectivity(images, database.verified_pairs(MIN_INLIERS)))


def _choose_pairs(database: Database, choice: Choice | None) -> Callable[[], Iterable[Pair]]:
    """Says what was chosen, and checks a file now. A search for similar images waits until it is called."""
    images = database.images
    usable = {image_id: image.name for image_id, image in images.items() if image.num_features}
    reason = ""
    if choice is None:
        choice = default_choice(len(usable))
        side = "up to" if choice.name == "all" else "above"
        reason = f" That is the default {side} {MOST_IMAGES_FOR_ALL} images; see --pairs."
    if isinstance(choice, Path):
        listed = read_pairs_file(choice, {image_id: image.name for image_id, image in images.items()})
        what, make = f"the pairs in {choice}", lambda: listed
    elif choice.name == "all":
        what, make = "all pairs", lambda: AllPairs(list(usable))
    elif choice.name == "sequential":
        what = f"each with the next {choice.neighbours} (sequential)"
        make = lambda: sequential_pairs(usable, choice.neighbours)
    else:
        raise UserError("similar")
    print(f"{counted(len(images), 'image')}: matching {what}.{reason}", flush=True)
    return make


def _batches(database: Database, pairs: Iterable[Pair], size: int, overwrite: bool) -> Iterator[Batch]:
    for load in _loads(database, pairs):
        whole = database.read(load, with_matches=not overwrite)
        _check_stored_matches(database, whole)
        for start in range(0, len(load), size):
            part = {pair: whole.pairs[pair] for pair in load[start : start + size]}
            yield Batch({image_id: whole.views[image_id] for pair in part for image_id in pair}, part)


def _loads(database: Database, pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
    """Runs of pairs whose images are read together."""
    load: list[Pair] = []
    held: dict[int, int] = {}
    for pair in pairs:
        needed = {image_id: database.images[image_id].num_features for image_id in pair}
        is_too_large = needed.keys() - held.keys() and sum((held | needed).values()) > _LOAD_FEATURES
        if load and (is_too_large or len(load) == _LOAD_PAIRS):
            yield load
            load, held = [], {}
        load.append(pair)
        held |= needed
    if load:
        yield load


def _check_stored_matches(database: Database, batch: Batch) -> None:
    for pair, matches in batch.pairs.items():
        first, second = (database.images[image_id] for image_id in pair)
        if matches is not None and (matches >= (first.num_features, second.num_features)).any():
            raise UserError(
                f"the stored matches of {first.name} and {second.name} name keypoints that do not exist: "
                "--overwrite replaces them"
            )


def _match(batches: Iterable[Batch], count: int, workers: Workers, journal: Journal) -> None:
    verified = 0
    with contextlib.closing(ProgressBar(count)) as bar:
        for outcomes in outcomes_of(batches, workers):
            journal.write(outcomes)
            verified += sum(len(each.geometry.inlier_matches) > 0 for each in outcomes)
            bar.advance(len(outcomes))
    print(f"Tried {counted(count, 'pair')}, and verified {verified:,}.")
