"""Which pairs `progmatch colmap` matches, and what it writes and says."""

import dataclasses
import itertools
import unicodedata

import numpy as np
import pytest
from colmap_databases import contents, inliers, make_database, pycolmap, run, sql, view_of

from progmatch_cv._app.colmap import job, pairs, pruning, workers
from progmatch_cv._app.colmap.matching import View, match_batch
from progmatch_cv._many.scheduler import run_jobs


@pytest.fixture
def database(tmp_path):
    return make_database(tmp_path / "db.db")


@pytest.mark.parametrize(
    "form", [{"columns": 2}, {"columns": 4}, {"columns": 6}, {"as_floats": True}], ids=str
)
def test_every_form_of_features_gives_the_true_matches(tmp_path, capsys, form):
    database = make_database(tmp_path / "db.db", **form)
    said = run(capsys, database)
    found = inliers(database)
    assert list(found) == list(itertools.combinations(range(1, 5), 2))
    assert all(len(each) > 100 and (each[:, 0] == each[:, 1]).all() for each in found.values())
    assert "matching all pairs. That is the default" in said
    assert "Tried 6 pairs, and verified 6" in said
    assert [path.name for path in tmp_path.iterdir()] == ["db.db"]


def test_four_and_six_columns_give_the_same_frames():
    (x, y, scale, degrees), matrices = (View(None, *view_of(0, 1, n)).frames.T for n in (4, 6))
    cosine, sine = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
    np.testing.assert_allclose(matrices, [[cosine, sine], [-sine, cosine], [x, y]], atol=1e-4)


def test_the_summary_names_groups_and_lone_images(tmp_path, capsys):
    names = ["été/1.jpg", "été/2.jpg", "blank.jpg", "x/1.jpg", "x/2.jpg", "x/3.jpg", "other.jpg", "none.jpg"]
    ids, scenes = [3, 900, 7, 2_000_000_000, 41, 12, 5, 6], [0, 0, None, 1, 1, 1, 2, 1]
    database = make_database(tmp_path / "é #1?.db", names, scenes, ids)
    for table in ("keypoints", "descriptors"):
        sql(database, f"UPDATE {table} SET rows = 0, data = NULL WHERE image_id = 6")
    said = run(capsys, database)
    verified = {pair for pair, found in inliers(database).items() if len(found)}
    assert verified == {(3, 900), (12, 41), (12, 2_000_000_000), (41, 2_000_000_000)}
    assert "Tried 15 pairs, and verified 4" in said
    assert "2 groups of 3, 2 images" in said
    assert "3 images matched nothing: other.jpg, none.jpg (no features), blank.jpg (no features)" in said


def test_names_that_the_output_cannot_encode(tmp_path, python):
    make_database(tmp_path / "db.db", ["a.jpg", "é.jpg"], [0, 1])
    said = python("-m", "progmatch_cv", "colmap", "db.db", env={"PYTHONIOENCODING": "ascii"}).stdout
    assert r"2 images matched nothing: a.jpg, \xe9.jpg" in said


def test_a_sequence_goes_by_the_numbers_in_the_names(tmp_path, capsys):
    database = make_database(tmp_path / "db.db", ["f10.png", "f11.png", "f8.png", "f9.png"])
    run(capsys, database, "--pairs", "sequential:1")
    assert list(inliers(database)) == [(1, 2), (1, 4), (3, 4)]


@pytest.mark.parametrize("columns", [2, 4, 6])
def test_many_images_are_paired_by_similarity(tmp_path, capsys, monkeypatch, columns):
    monkeypatch.setattr(pairs, "MOST_IMAGES_FOR_ALL", 11)
    monkeypatch.setitem(pairs.NEIGHBOURS, "similar", 2)
    names, scenes = [f"{n}.jpg" for n in range(12)], [0, 1, 2, 3] * 3
    database = make_database(tmp_path / "db.db", names, scenes, columns=columns, count=200)
    said = run(capsys, database)
    assert "each with the 2 most similar. That is the default above" in said
    assert "4 groups of 3, 3, 3, 3 images" in said
    assert list(inliers(database)) == [(a, b) for a in range(1, 13) for b in range(a + 4, 13, 4)]


def test_all_pairs_come_once_across_the_tiles():
    ids = list(range(1, 60, 3))
    assert sorted(pairs.AllPairs(ids)) == list(itertools.combinations(ids, 2))


def test_only_a_few_batches_of_features_are_held(tmp_path, capsys, monkeypatch):
    database, held, peak = make_database(tmp_path / "db.db", [f"{n}.jpg" for n in range(12)]), {}, []

    def counting(pool, function, jobs, room):
        def handed_over():
            for number, (_, (batch,)) in enumerate(jobs):
                held[number] = len(batch.views)
                peak.append(sum(held.values()))
                yield number, (batch,)

        for ended in run_jobs(pool, function, handed_over(), room):
            del held[ended[0]]
            yield ended

    monkeypatch.setattr(workers, "run_jobs", counting)
    monkeypatch.setattr(workers, "available_cores", lambda: 1)
    monkeypatch.setattr(job, "_LOAD_FEATURES", 3 * 120)
    run(capsys, database)
    assert len(inliers(database)) == 66
    assert max(peak) == 3 * 3


FILE_NAMES = ["my photos/é 1.jpg", "b.jpg", "c #2.jpg", "d.jpg"]
LISTED = "my photos/é 1.jpg b.jpg\nc #2.jpg d.jpg\n"


@pytest.mark.parametrize(
    "content",
    [
        LISTED.encode(),
        LISTED.replace("\n", "\r\n").encode("utf-8-sig"),
        LISTED.replace("\n", "\r").strip().encode("utf-16"),
        f"# pairs\n\n  \n{LISTED}  # more\nd.jpg c #2.jpg\n{LISTED}b.jpg b.jpg".encode(),
        LISTED.replace("jpg ", "jpg\t ").replace("b.jpg", " b.jpg  # the front").encode(),
        unicodedata.normalize("NFD", LISTED).replace("/", "\\").encode(),
        '"my photos/é 1.jpg" ./b.jpg\n"c #2.jpg" "d.jpg"'.encode(),
        LISTED.replace("\n", " 0.93\n", 1).replace("d.jpg", "d.jpg\t1e-3 b.jpg # best").encode(),
    ],
    ids=["plain", "windows", "utf-16", "repeats", "tabs", "other systems' names", "quotes", "scores"],
)
def test_a_pairs_file_as_people_save_it(tmp_path, capsys, content):
    database = make_database(tmp_path / "db.db", FILE_NAMES)
    (tmp_path / "pairs.txt").write_bytes(content)
    assert "Tried 2 pairs" in run(capsys, database, "--pairs", tmp_path / "pairs.txt")
    assert list(inliers(database)) == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a.jpg b.jpg\r\n\r\nb.jpg c.JPG\r\n", "line 3: the database has no image 'c.JPG'"),
        (b"a.jpg e.jpg 0.5", "line 1: the database has no image 'e.jpg'"),
        (b"e.jpg a.jpg 0.5", "line 1: the database has no image 'e.jpg'"),
        (b"a.jpg b.jpg\na.jpg", "line 2: expected the names of two images"),
        (b"a.jpg \xe9.jpg", "line 1: it is not UTF-8"),
        (b"# nothing\n", "lists no pairs"),
        (None, "--pairs takes all, similar"),
    ],
)
def test_a_bad_pairs_file_stops_it_before_any_work(database, capsys, content, message):
    before, listed = database.read_bytes(), database.with_name("pairs.txt")
    if content:
        listed.write_bytes(content)
    assert message in run(capsys, database, "--pairs", listed, status=2)
    assert database.read_bytes() == before


@pytest.mark.parametrize("choice", ["similar:0", "sequential:x", "similar:"])
def test_a_bad_count(database, capsys, choice):
    with pytest.raises(SystemExit):
        run(capsys, database, "--pairs", choice)
    assert "whole number above 0" in capsys.readouterr().err


def test_pairs_are_kept_unless_overwritten(database, capsys):
    theirs = np.repeat(np.arange(40, dtype=np.uint32)[:, None], 2, 1)
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(1, 2, theirs)
        stored.write_two_view_geometry(1, 2, pycolmap.TwoViewGeometry(inlier_matches=theirs[:20]))
        stored.write_matches(1, 3, theirs)
    assert "1 of 6 pairs are already in the database" in run(capsys, database)
    assert [len(inliers(database)[pair]) for pair in ((1, 2), (1, 3))] == [20, 40]
    before = contents(database)
    assert "All 6 pairs are already in the database, and are kept. --overwrite" in run(capsys, database)
    assert contents(database) == before
    run(capsys, database, "--pairs", "sequential:1", "--overwrite")
    assert len(inliers(database)[1, 2]) > 100
    assert len(inliers(database)[1, 3]) == 40


def test_stored_matches_of_other_keypoints_are_refused(database, capsys):
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(1, 2, np.full((20, 2), 120, np.uint32))
    assert "a.jpg and b.jpg name keypoints that do not exist" in run(capsys, database, status=2)


def test_only_doubtful_pairs_with_a_surer_way_round_are_needless():
    weak, sure = pruning.DOUBTFUL_SCORE / 2, pruning.DOUBTFUL_SCORE * 100
    chain = {(1, 2): sure, (2, 3): sure, (3, 4): sure}
    loop, shortcut, weak_triangle = {(1, 4): 2 * weak}, {(1, 3): weak}, {(4, 5): weak, (3, 5): weak / 2}
    ranked = list((chain | loop | shortcut | weak_triangle).items())
    assert list(pruning.needless_pairs(range(1, 6), ranked, ranked)) == [(1, 3)]


def test_pruning_covers_a_stopped_commands_pairs_and_spares_the_users(database, capsys, monkeypatch):
    def with_scores(batch, stop):
        scores = {(1, 2): 1e6, (2, 3): 1e6, (3, 4): 1e6}
        return [
            dataclasses.replace(each, score=scores.get(each.pair, 1)) for each in match_batch(batch, stop)
        ]

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "match_batch", with_scores)
    database.with_name("pairs.txt").write_text("a.jpg d.jpg")
    run(capsys, database, "--pairs", database.with_name("pairs.txt"))
    with monkeypatch.context() as stopped:
        stopped.setattr(job, "_prune", stop)
        run(capsys, database, status=130)
    assert "Dropped 2 doubtful pairs" in run(capsys, database)
    assert [pair for pair, found in inliers(database).items() if not len(found)] == [(1, 3), (2, 4)]
    assert all(row[1] > 100 for row in contents(database)[0])
