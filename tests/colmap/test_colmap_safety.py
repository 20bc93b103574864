"""The database is the user's work: a refusal leaves it alone, and a stopped command goes on."""

import contextlib
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from colmap_databases import contents, inliers, make_database, pycolmap, run, sql

from progmatch_cv._app.colmap import catalogue, job
from progmatch_cv._app.colmap.database import Database, opened_database
from progmatch_cv._app.colmap.journal import Journal, kept_journal

NAMES = [f"{n}.jpg" for n in range(9)]
NUM_PAIRS = 36


@pytest.fixture
def database(tmp_path):
    return make_database(tmp_path / "db.db", NAMES)


@pytest.fixture
def finished(tmp_path_factory, capsys):
    """The tables after a command that nothing disturbed."""
    other = make_database(tmp_path_factory.mktemp("undisturbed") / "db.db", NAMES)
    run(capsys, other)
    return contents(other)


def assert_refused(capsys, path, message, *flags):
    def files():
        return {each.name: each.read_bytes() for each in path.parent.glob("*") if each.is_file()}

    before = files()
    assert message in run(capsys, path, *flags, status=2)
    assert files() == before


def test_what_is_no_database(tmp_path, capsys):
    assert_refused(capsys, tmp_path / "missing.db", "does not exist")
    assert_refused(capsys, tmp_path / "missing" / "db.db", "does not exist")
    assert_refused(capsys, tmp_path, "is not a file")
    (tmp_path / "empty.db").touch()
    (tmp_path / "text.db").write_text("photographs\n" * 99)
    sql(tmp_path / "other.db", "CREATE TABLE images (name)")
    for name in ("empty.db", "text.db", "other.db"):
        assert_refused(capsys, tmp_path / name, "is not a COLMAP database")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("DELETE FROM keypoints", "has no keypoints"),
        ("DELETE FROM descriptors", "has no descriptors"),
        ("DELETE FROM cameras", "0.jpg has no camera"),
        ("UPDATE descriptors SET rows = 60 WHERE image_id = 2", "1.jpg has 120 keypoints but 60 descriptors"),
        ("UPDATE keypoints SET cols = 3", "not 2, 4 or 6"),
        ("UPDATE keypoints SET cols = 2", "not float32"),
        ("UPDATE descriptors SET cols = 1, data = zeroblob(120) WHERE image_id = 2", "of two kinds"),
        ("UPDATE descriptors SET type = 2 WHERE image_id = 2", "of two kinds"),
        ("UPDATE descriptors SET type = 77", "0.jpg has descriptors of type 77, which pycolmap"),
        ("UPDATE descriptors SET type = 2, cols = 1, data = zeroblob(120)", "cannot be of their type"),
        ("UPDATE cameras SET model = 99", "camera 1 of 0.jpg has model number 99, which pycolmap"),
        ("UPDATE cameras SET model = 4", "has 3 parameters, but OPENCV takes 8"),
        ("UPDATE cameras SET params = NULL", "has 0 parameters, but SIMPLE_PINHOLE takes 3"),
        ("INSERT INTO matches VALUES (2147483649, 20, 2, zeroblob(10))", "0.jpg and 1.jpg have 10 bytes"),
    ],
)
def test_unusable_features(database, capsys, damage, message):
    sql(database, damage)
    assert_refused(capsys, database, message)


def test_a_truncated_database(database, capsys):
    os.truncate(database, database.stat().st_size // 2)
    assert_refused(capsys, database, "is damaged")


def test_the_log_of_a_replaced_database(tmp_path, capsys):
    database, old = make_database(tmp_path / "é #1?.db"), make_database(tmp_path / "old.db", NAMES)
    with contextlib.closing(sqlite3.connect(old)) as connection:
        connection.executescript(
            "DELETE FROM keypoints; INSERT INTO matches VALUES (1, 0, 0, zeroblob(9000))"
        )
        log = Path(shutil.copy(f"{old}-wal", f"{database}-wal"))
    before = database.read_bytes()
    assert f"is sound, but {log.name} beside it" in run(capsys, database, status=2)
    assert database.read_bytes() == before
    log.unlink()
    assert "verified 6" in run(capsys, database)


def test_a_full_temporary_folder(database, capsys, monkeypatch):
    columns = Database._columns

    def with_no_room(self, table):
        self._connection.execute("PRAGMA scratch.max_page_count = 1")
        return columns(self, table)

    monkeypatch.setattr(Database, "_columns", with_no_room)
    assert_refused(capsys, database, f"cannot write in the temporary folder {tempfile.gettempdir()} (")


def test_a_read_only_database(database, capsys):
    database.chmod(0o444)
    assert_refused(capsys, database, "is read-only")


def test_a_locked_database(database, capsys, monkeypatch):
    monkeypatch.setattr(catalogue, "_LOCK_WAIT_SECONDS", 0)
    before = database.read_bytes()
    with contextlib.closing(sqlite3.connect(database)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert "is locked by another program" in run(capsys, database, status=2)
    with opened_database(database, {}) as opened, kept_journal(opened):
        assert "is locked by another program" in run(capsys, database, status=2)
    assert database.read_bytes() == before


def test_an_older_database_keeps_its_form(database, finished, capsys):
    for change in (
        "ALTER TABLE descriptors DROP COLUMN type",
        "ALTER TABLE two_view_geometries DROP COLUMN camera1",
        "DROP TABLE pose_priors",
        "CREATE TABLE pose_priors (image_id INTEGER PRIMARY KEY, position, coordinate_system)",
        "PRAGMA user_version = 3900",
    ):
        sql(database, change)
    before = sql(database, "SELECT * FROM sqlite_master, pragma_user_version")
    run(capsys, database)
    assert sql(database, "SELECT * FROM sqlite_master, pragma_user_version") == before
    assert contents(database)[0] == finished[0]


def test_a_missing_pycolmap(database, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pycolmap", None)
    assert_refused(capsys, database, 'pip install ".[colmap]"')


# When the third batch's matches are written and its geometries are not, the process sends itself a signal.
SIGNALLED = """
import os, signal, sys
from progmatch_cv._app.cli import main
from progmatch_cv._app.colmap.database import Database
signal.signal(signal.SIGINT, signal.default_int_handler)
columns, calls = Database._columns, []
def signalling(self, table):
    calls.append(table)
    if calls.count("two_view_geometries") == 3:
        assert self._connection.in_transaction
        os.kill(os.getpid(), int(sys.argv[1]))
    return columns(self, table)
Database._columns = signalling
sys.exit(main(["colmap", *sys.argv[2:]]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.parametrize("flags", [(), ("--overwrite",)], ids=["fresh", "overwrite"])
def test_a_stopped_command_goes_on(database, finished, python, capsys, tmp_path_factory, name, status, flags):
    scratch = tmp_path_factory.mktemp("scratch")
    if flags:
        pycolmap.match_exhaustive(database)
    python(
        "-c",
        SIGNALLED,
        str(int(getattr(signal, name))),
        "db.db",
        *flags,
        status=status,
        env={"TMPDIR": str(scratch)},
    )
    done = sum(row in finished[1] for row in contents(database)[1])
    assert 0 < done < NUM_PAIRS
    assert f"Tried {NUM_PAIRS - done} pairs" in run(capsys, database, *flags)
    assert contents(database) == finished
    assert [path.name for path in database.parent.iterdir()] == ["db.db"]


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_sigterm_leaves_no_temporary_folder(database, python, tmp_path_factory):
    scratch, number = tmp_path_factory.mktemp("scratch"), int(signal.SIGTERM)
    done = python("-c", SIGNALLED, str(number), "db.db", status=-number, env={"TMPDIR": str(scratch)})
    assert done.stderr.endswith("progmatch: stopped. The same command goes on from here.\n")
    assert 0 < len(inliers(database)) < NUM_PAIRS
    assert not list(scratch.iterdir())


def stop_before_the_end(capsys, database):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as stopped:
        stopped.setattr(job, "_prune", stop)
        run(capsys, database, status=130)


@pytest.mark.parametrize(
    ("change", "tried"),
    [
        ("UPDATE cameras SET params = zeroblob(24)", 3),
        ("UPDATE cameras SET prior_focal_length = 0", 3),
        ("UPDATE keypoints SET data = zeroblob(length(data)) WHERE image_id = 1", 2),
        ("UPDATE descriptors SET data = zeroblob(length(data)) WHERE image_id = 3", 2),
    ],
)
def test_a_stopped_command_does_again_what_a_change_affects(tmp_path, capsys, change, tried):
    database = make_database(tmp_path / "db.db", NAMES[:3])
    stop_before_the_end(capsys, database)
    sql(database, change)
    assert f"Tried {tried} pairs" in run(capsys, database, "--overwrite")


def test_a_first_version_journal_cannot_vouch_for_the_cameras(tmp_path, capsys):
    database = make_database(tmp_path / "db.db", NAMES[:3], scenes=[0, 0, 1])
    stop_before_the_end(capsys, database)
    for change in ("ALTER TABLE written DROP COLUMN inputs", "PRAGMA user_version = 1"):
        sql(f"{database}.progmatch", change)
    assert "Tried 1 pair, and verified 1" in run(capsys, database, "--overwrite")


@pytest.mark.parametrize(("width", "tried"), [(800, 2), (801, 3)])
def test_a_stored_journal_of_the_second_version(tmp_path, capsys, width, tried):
    database = make_database(tmp_path / "db.db", NAMES[:3])
    for table in ("keypoints", "descriptors"):  # the same bytes on every system
        sql(database, f"UPDATE {table} SET data = zeroblob(length(data))")
    sql(database, "UPDATE cameras SET width = ?", width)
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(1, 2, [[row, row] for row in range(3)])
        stored.write_two_view_geometry(1, 2, pycolmap.TwoViewGeometry())
    shutil.copy(Path(__file__).parent.parent / "stored/colmap_v2.progmatch", f"{database}.progmatch")
    assert f"Tried {tried} pairs" in run(capsys, database, "--overwrite")


def test_a_full_disk(tmp_path, capsys):
    resource = pytest.importorskip("resource")
    database = make_database(tmp_path / "db.db", [f"{n}.jpg" for n in range(14)], count=200)
    other = shutil.copy(database, tmp_path / "other.db")
    limit = database.stat().st_size + 100_000
    stopped = subprocess.run(
        [sys.executable, "-m", "progmatch_cv", "colmap", database],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == 2, stopped.stderr
    assert "If the disk is full, make room" in stopped.stderr
    assert 0 < len(inliers(database)) < 91
    run(capsys, database)
    run(capsys, other)
    assert contents(database) == contents(other)


@pytest.mark.parametrize(("first_row", "tried"), [(0, NUM_PAIRS - 1), (1, NUM_PAIRS)])
def test_a_stored_journal_counts_while_the_database_agrees(database, capsys, first_row, tried):
    shutil.copy(Path(__file__).parent.parent / "stored/colmap_v1.progmatch", f"{database}.progmatch")
    with pycolmap.Database.open(database) as stored:
        stored.write_matches(1, 2, [[row, row] for row in range(first_row, 3)])
        stored.write_two_view_geometry(1, 2, pycolmap.TwoViewGeometry())
    assert f"Tried {tried} pairs" in run(capsys, database, "--overwrite")


def test_a_damaged_journal(database, capsys):
    Path(f"{database}.progmatch").write_text("x" * 999)
    assert_refused(capsys, database, "db.db.progmatch, the record of a stopped command, is damaged")


def test_an_address_that_is_none(database, capsys):
    pytest.importorskip("distributed")
    assert_refused(capsys, database, "--dask needs the address", "--dask", "")


@pytest.mark.same_on_every_opencv
def test_a_dask_worker_killed_midway(database, finished, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed")
    write, killed = Journal.write, []
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )

    def killing(*args):
        if not killed:
            killed.append(cluster.workers[0].process.process)
            killed[0].kill()
        write(*args)

    monkeypatch.setattr(Journal, "write", killing)
    with cluster:
        run(capsys, database, "--dask", cluster.scheduler_address)
        assert not killed[0].is_alive()
    assert contents(database) == finished
