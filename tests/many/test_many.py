import itertools
import multiprocessing
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import cv2
import pytest
from numpy.testing import assert_array_equal
from scenery import point_scene

from progmatch_cv import match_arrays, match_many
from progmatch_cv._engine.image import Image

A, B = point_scene(), point_scene(seed=1)
FEATURES = {
    "a1": (A.kp1, A.des1),
    "a2": (A.kp2, A.des2),
    "b1": (B.frames1, B.des1),
    "b2": (B.kp2, B.des2),
    "dark": ((), None),
}


def assert_all_pairs(results):
    by_pair = {(result.first, result.second): result.matches for result in results}
    assert set(by_pair) == set(itertools.combinations(FEATURES, 2))
    assert {pair for pair, matches in by_pair.items() if len(matches)} == {("a1", "a2"), ("b1", "b2")}
    expected = match_arrays(*A.arrays)
    for name in ("pairs", "distances", "confidence", "rounds", "regions", "local_maps"):
        assert len(getattr(by_pair["a1", "a2"], name)) == len(expected)
        assert_array_equal(getattr(by_pair["a1", "a2"], name), getattr(expected, name))
    assert (by_pair["a1", "dark"].regions.shape, by_pair["a1", "dark"].local_maps.shape) == ((0,), (0, 2, 2))


def test_threads_prepare_each_image_once(monkeypatch):
    prepared, counts = [], []
    monkeypatch.setattr(
        "progmatch_cv._inputs.features.Image", lambda *args: prepared.append(1) or Image(*args)
    )
    results = list(match_many(FEATURES, progress=lambda *count: counts.append(count), max_pending=3))
    assert len(prepared) == len(FEATURES)
    assert counts == [(done, 10) for done in range(1, 11)]
    assert_all_pairs(results)


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_all_pairs(match_many(FEATURES, executor=pool))


def lose_the_next_result(client):
    """As when a job is cancelled while Dask fetches its result: the executor's future then never ends."""

    async def cancelled(*_):
        del client._gather
        raise CancelledError

    client._gather = cancelled


def test_a_dask_cluster(caplog, monkeypatch):
    monkeypatch.setattr("progmatch_cv._many.scheduler._FIRST_PATIENCE", 0.2)
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    many = [point_scene(seed=seed).arrays[:2] for seed in range(7)]
    with cluster, distributed.Client(cluster) as client:
        lose_the_next_result(client)
        assert_all_pairs(match_many(FEATURES, executor=client.get_executor()))
        with pytest.raises(TypeError, match="get_executor"):
            match_many(FEATURES, executor=client)
        for _ in match_many(many, executor=client.get_executor()):
            break
        executor = client.get_executor()
        shut_down, cut_off = (
            match_many(many, executor=e, max_pending=8) for e in (executor, client.get_executor())
        )
        next(shut_down)
        executor.shutdown(wait=False)
        assert sum(bool(result.error) for result in shut_down) >= 21 - 8
        next(cut_off)
    assert sum(bool(result.error) for result in cut_off) >= 21 - 8
    assert not [record for record in caplog.records if record.name.startswith(("tornado", "concurrent"))]


def test_listed_pairs_of_a_list_with_progress(capsys):
    (result,) = match_many(list(FEATURES.values()), [(1, 0)], progress=True)
    assert (result.first, result.second, result.error) == (1, 0, None)
    assert len(result.matches) > 200
    assert "1 of 1" in capsys.readouterr().err


def test_a_failing_pair_is_named_and_the_others_are_kept():
    results = list(match_many(FEATURES | {"torn": (A.kp1[1:], A.des1)}))
    assert_all_pairs(result for result in results if not result.error)
    failed = [result for result in results if result.error]
    assert [result.second for result in failed] == ["torn"] * 5
    with pytest.raises(cv2.error, match=r"pair \('a1', 'torn'\) failed.*299 keypoints"):
        _ = failed[0].matches


def test_failures_of_the_executor_are_reported_by_pair():
    class Flaky(ThreadPoolExecutor):
        calls = itertools.count()

        def submit(self, *args):
            return super().submit(*args) if next(self.calls) else super().submit(divmod, 1, 0)

    with Flaky(1) as pool:
        errors = {(r.first, r.second): type(r.error) for r in match_many(FEATURES, executor=pool) if r.error}
    assert errors == {("a1", "a2"): ZeroDivisionError}


def test_results_come_before_all_pairs_are_submitted():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *args):
            self.submitted += 1
            return super().submit(*args)

    with Counting(1) as pool:
        results = match_many([FEATURES["a1"]] * 300, executor=pool, max_pending=4)
        next(results)
        results.close()
    assert pool.submitted == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": [("a1", "c")]}, "pairs names 'c'"),
        ({"pairs": [1, 2]}, "pairs must be"),
        ({"executor": 4}, "executor must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"threads": 2}, "Did you mean num_threads"),
    ],
)
def test_mistakes_show_at_the_call(arguments, message):
    with pytest.raises(cv2.error, match=message):
        match_many(FEATURES, **arguments)
