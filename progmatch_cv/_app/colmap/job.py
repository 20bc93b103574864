"""The command's steps, from the checks to the summary."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from .. import UserError
from .catalogue import read_catalogue
from .database import Database, opened_database
from .journal import Journal, kept_journal
from .matching import Batch
from .pairs import MOST_IMAGES_FOR_ALL, TILE, AllPairs, Choice, Pair, default_choice, sequential_pairs
from .pairs_file import read_pairs_file
from .pruning import needless_pairs
from .report import ProgressBar, connectivity, counted, failures, fisheyes, watermarks
from .similar import similar_images
from .verification import Matches
from .workers import Workers

# So many features are read at a time: a tile's images at COLMAP's default, or 20 MB of SIFT.
_LOAD_FEATURES, _LOAD_PAIRS = 2 * TILE * 8192, 4 * TILE * TILE
_LEAST_BATCHES_PER_THREAD = 8  # so that the threads finish a small job together


def match_database(path: Path, choice: Choice | None, overwrite: bool, dask: str | None) -> None:
    images = read_catalogue(path)
    with contextlib.ExitStack() as stack:
        database = stack.enter_context(opened_database(path, images))
        journal = stack.enter_context(kept_journal(database))
        workers = Workers(dask, stack)
        pairs = _chosen_pairs(database, choice)

        def with_features() -> Iterator[Pair]:
            return (pair for pair in pairs if all(images[image_id].num_features for image_id in pair))

        def remaining() -> Iterator[Pair]:
            for pair in with_features():
                if not database.has_geometry(pair) or (overwrite and not journal.is_up_to_date(pair)):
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
        for line in failures(Counter(map(database.standing, with_features())), are_new=count == total):
            print(line)
        _prune(database, journal)
        print(connectivity(images, database.verified_pairs()))
        if marked := sum(1 for _ in database.verified_pairs(only_watermarks=True)):
            print(watermarks(marked))
        if unknown := database.unknown_fisheyes():
            print(fisheyes(unknown))


def _chosen_pairs(database: Database, choice: Choice | None) -> Iterable[Pair]:
    names = {image_id: image.name for image_id, image in database.images.items()}
    usable = {image_id: name for image_id, name in names.items() if database.images[image_id].num_features}
    reason = ""
    if choice is None:
        choice = default_choice(len(usable))
        side = "up to" if choice.name == "all" else "above"
        reason = f" That is the default {side} {MOST_IMAGES_FOR_ALL} images; see --pairs."

    def announce(what: str) -> None:
        print(f"{counted(len(names), 'image')}: matching {what}.{reason}", flush=True)

    if isinstance(choice, Path):
        listed = read_pairs_file(choice, names)
        announce(f"the pairs in {choice}")
        return listed
    if choice.name == "sequential":
        announce(f"each with the next {choice.neighbours} in the sequence")
        return sequential_pairs(usable, choice.neighbours)
    if choice.name == "similar":
        announce(f"each with the {choice.neighbours} most similar")
        return similar_images(database, list(usable), choice.neighbours)
    announce("all pairs")
    return AllPairs(list(usable))


def _batches(database: Database, pairs: Iterable[Pair], size: int, overwrite: bool) -> Iterator[Batch]:
    for load in _loads(database, pairs):
        views, stored = database.read(itertools.chain(*load), () if overwrite else load)
        _check_stored_matches(database, stored)
        for start in range(0, len(load), size):
            part = {pair: stored.get(pair) for pair in load[start : start + size]}
            yield Batch({image_id: views[image_id] for pair in part for image_id in pair}, part)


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


def _check_stored_matches(database: Database, stored: dict[Pair, Matches]) -> None:
    for pair, matches in stored.items():
        first, second = (database.images[image_id] for image_id in pair)
        if (matches >= (first.num_features, second.num_features)).any():
            raise UserError(
                f"the stored matches of {first.name} and {second.name} name keypoints that do not exist: "
                "--overwrite replaces them"
            )


def _match(batches: Iterable[Batch], count: int, workers: Workers, journal: Journal) -> None:
    verified = 0
    with (
        contextlib.closing(ProgressBar(count)) as bar,
        contextlib.closing(workers.outcomes(batches)) as ended,
    ):
        for outcomes in ended:
            journal.write(outcomes)
            verified += sum(each.is_verified for each in outcomes)
            bar.advance(len(outcomes))
    print(f"Tried {counted(count, 'pair')}, and verified {verified:,}.")


def _prune(database: Database, journal: Journal) -> None:
    needless, count = needless_pairs(database.images, journal.verified_pairs(), journal.verified_pairs()), 0
    while pairs := list(itertools.islice(needless, _LOAD_PAIRS)):
        database.reject(pairs)
        count += len(pairs)
    if count:
        print(f"Dropped {counted(count, 'doubtful pair')}, whose images are joined by much surer ones.")
