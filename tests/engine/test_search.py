"""The descriptor search, with every kernel that this CPU runs."""

import functools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenery import point_scene

from progmatch_cv import ProgressiveMatcher, active_kernel, match_arrays
from progmatch_cv._engine.hardware.team import Team
from progmatch_cv._engine.search.coding import Coding
from progmatch_cv._engine.search.descriptors import Norm
from progmatch_cv._engine.search.index import Index
from progmatch_cv._engine.search.nearest_in_norm import nearest_in_norm
from progmatch_cv._engine.search.rows import Rows
from progmatch_cv._engine.search.sketches import choose_basis
from progmatch_cv._inputs.kernel import KERNELS
from progmatch_cv.data import _scenes as scenes

SHAPES = [(1, 1, 1), (3, 63, 5), (5, 65, 32), (37, 130, 61), (9, 2100, 128), (4, 70, 515)]


@pytest.fixture(params=KERNELS)
def kernel(request, monkeypatch):
    monkeypatch.setenv("PROGMATCH_KERNEL", request.param)
    assert active_kernel() == request.param
    return KERNELS[request.param]


def all_distances(query, train, norm):
    if norm.is_binary:
        bits = np.unpackbits(query[:, None] ^ train, axis=2)
        return (bits[..., ::2] | bits[..., 1::2] if norm == Norm.HAMMING2 else bits).sum(axis=2).astype(float)
    gaps = query[:, None].astype(float) - train
    return (
        np.abs(gaps).sum(axis=2)
        if norm == Norm.L1
        else (gaps**2).sum(axis=2) ** (0.5 if norm == Norm.L2 else 1)
    )


@pytest.mark.parametrize("norm", Norm)
@pytest.mark.parametrize("k", [1, 4, 40])
def test_top_k_is_exact_with_ties_to_the_lower_row(kernel, norm, k):
    random = np.random.default_rng(k)
    for queries, rows, width in SHAPES:
        query, train = (
            random.integers(0, 256 if norm.is_binary else 9, (n, width), np.uint8) for n in (queries, rows)
        )
        mask = (random.random((queries, rows)) < 0.7).view(np.uint8)
        expected = np.where(mask, all_distances(query, train, norm), np.inf)
        order = np.argsort(expected, axis=1, kind="stable")[:, :k]
        table = nearest_in_norm(query, train, norm, order.shape[1], mask, kernel, None)
        assert_array_equal(table.train, np.where(np.take_along_axis(mask, order, axis=1), order, -1))
        assert_allclose(table.distance, np.take_along_axis(expected, order, axis=1), rtol=1e-6)


def test_binary_rows_that_differ_in_every_bit_do_not_overflow(kernel):
    rows = np.repeat(np.uint8([[0], [255], [0], [255], [15]]), 64, axis=1)
    table = nearest_in_norm(rows, rows, Norm.HAMMING, 5, None, kernel, None)
    assert_array_equal(table.distance, np.sort(all_distances(rows, rows, Norm.HAMMING)))


@pytest.mark.parametrize("width", [16, 32, 64, 200, 4096])
@pytest.mark.parametrize("density", [0.02, 0.5, 0.98])
def test_binary_rows_of_any_width_and_density_are_searched_exactly(kernel, width, density):
    random = np.random.default_rng(width)
    query, train = (np.packbits(random.random((n, 8 * width)) < density, axis=1) for n in (19, 530))
    expected = np.array([all_distances(row[None], train, Norm.HAMMING)[0] for row in query])
    table = nearest_in_norm(query, train, Norm.HAMMING, 4, None, kernel, None)
    assert_array_equal(table.train, np.argsort(expected, axis=1, kind="stable")[:, :4])
    assert_array_equal(table.distance, np.sort(expected)[:, :4])


@pytest.mark.parametrize("width", [16, 128, 256])
@pytest.mark.parametrize("odd_entry", [255, 0.5, 256, -1, 70_000])
@pytest.mark.parametrize("side", [0, 1])
def test_whole_numbers_are_searched_exactly_and_so_are_rows_that_nearly_are(kernel, width, odd_entry, side):
    random = np.random.default_rng(width)
    rows = [random.integers(0, 256, (n, width)).astype(np.float32) for n in (21, 83)]
    rows[0][0], rows[1][0], rows[side][-1, -1] = 0, 255, odd_entry
    table = nearest_in_norm(*rows, Norm.L2SQR, 83, None, kernel, None)
    expected = all_distances(*rows, Norm.L2SQR)
    assert_allclose(table.distance, np.sort(expected), rtol=0 if odd_entry == 255 else 2e-6)
    assert_allclose(table.distance, np.take_along_axis(expected, table.train, axis=1), rtol=2e-6)


def test_float_distances_are_exact(kernel):
    query, train = np.random.default_rng(0).normal(size=(2, 300, 67)).astype(np.float32)
    distances = nearest_in_norm(query, train, Norm.L2, 3, None, kernel, None).distance
    assert_allclose(distances, np.sort(all_distances(query, train, Norm.L2))[:, :3], rtol=1e-5)


def encoded(query, train, kernel):
    coding = Coding(Rows(train, Norm.L2), False, kernel)
    with Team(2) as team:
        return [coding.encode(Rows(side, Norm.L2), kernel, team) for side in (query, train)]


def as_array(codes):
    return np.frombuffer(codes.tobytes(), np.int8).reshape(codes.count, codes.width)


@pytest.mark.parametrize(("queries", "rows", "width"), SHAPES)
def test_byte_codes_are_the_portable_ones_and_are_searched_exactly(kernel, queries, rows, width):
    random = np.random.default_rng(width)
    query, train = (random.gamma(0.5, 40, (n, width)).astype(np.float32) for n in (queries, rows))
    codes = encoded(query, train, kernel)
    assert codes[0].tobytes() == encoded(query, train, KERNELS["portable"])[0].tobytes()
    with Team(2) as team:
        nearest, squares = Index(codes[1], kernel, team).top_k(codes[0], 1, None, team)
    expected = all_distances(*map(as_array, codes), Norm.L2SQR)
    assert_array_equal(nearest[:, 0], expected.argmin(axis=1))
    assert_array_equal(squares[:, 0], expected.min(axis=1))


@functools.cache
def sift_rows():
    wall = scenes.texture(640, 480)
    views = (
        scenes.develop(wall, 0),
        scenes.photograph(wall, scenes.viewpoint((640, 480), 30, 0.8, 0.2), (640, 480), 1),
    )
    return [
        cv2.SIFT_create(count).detectAndCompute(view, None)[1]
        for view, count in zip(views, (301, 2500), strict=True)
    ]


@pytest.mark.parametrize("k", [4, 15, 40])
def test_a_search_by_sketches_finds_nearly_all_of_the_nearest_rows(kernel, k):
    query, train = sift_rows()
    queries, codes = encoded(query, train, kernel)
    mask = (np.random.default_rng(0).random((len(query), len(train))) < 0.8).view(np.uint8)
    with Team(2) as team:

        def search(kernel, basis):
            return Index(codes, kernel, team, basis).top_k(queries, k, mask, team)

        assert choose_basis(codes, kernel) is not None
        exact, (nearest, squares) = search(kernel, None)[0], search(kernel, choose_basis(codes, kernel))
        portable = KERNELS["portable"]
        assert_array_equal(nearest, search(portable, choose_basis(codes, portable))[0])
    gaps = as_array(queries)[:, None].astype(int) - as_array(codes)[nearest]
    assert_array_equal(squares, (gaps**2).sum(axis=2))
    assert np.take_along_axis(mask, nearest, axis=1).all()
    assert np.mean(nearest[:, 0] == exact[:, 0]) > 0.99
    assert np.mean(nearest[:, :4] == exact[:, :4]) > 0.93


def test_smooth_grids_of_64_numbers_are_searched_by_sketches_too(kernel):
    cells = np.random.default_rng(0).normal(size=(2000, 5, 5, 4))
    cells = cells[:, 1:] + cells[:, :-1]
    rows = (cells[:, :, 1:] + cells[:, :, :-1]).reshape(-1, 64).astype(np.float32)
    queries, codes = encoded(rows[:400], rows[400:], kernel)
    basis = choose_basis(codes, kernel)
    assert basis is not None
    with Team(2) as team:
        nearest, squares = Index(codes, kernel, team, basis).top_k(queries, 4, None, team)
    expected = np.array(
        [all_distances(row[None], as_array(codes), Norm.L2SQR)[0] for row in as_array(queries)]
    )
    assert_array_equal(squares, np.take_along_axis(expected, nearest, axis=1))
    assert np.mean(squares[:, 0] == expected.min(axis=1)) > 0.97


@pytest.mark.parametrize("width", [64, 128])
def test_descriptors_with_evenly_spread_energy_are_searched_whole(kernel, width):
    train = np.random.default_rng(0).normal(size=(1500, width)).astype(np.float32)
    assert choose_basis(encoded(train, train, kernel)[1], kernel) is None


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("options", [{}, {"num_candidates": 64, "num_neighbours": 32}])
def test_the_matches_do_not_depend_on_the_kernel(kernel, binary, options, monkeypatch):
    scene = point_scene(500, binary=binary, noise=1.2, jitter=1)
    found = match_arrays(*scene.arrays, **options)
    monkeypatch.setenv("PROGMATCH_KERNEL", "portable")
    expected = match_arrays(*scene.arrays, **options)
    assert len(found) > 100
    assert_array_equal(found.pairs, expected.pairs)
    assert_array_equal(found.confidence, expected.confidence)


def test_float_distances_round_alike_in_every_kernel(kernel, monkeypatch):
    scene = point_scene(300, noise=0.3, jitter=0.3)

    def results():
        matcher = ProgressiveMatcher(plain_distances=True)
        rows = matcher.knnMatch(scene.des1, scene.des2, k=3, queryKpts=scene.frames1, trainKpts=scene.frames2)
        confidence = match_arrays(*scene.arrays, preset="paper").confidence
        return [match.distance for row in rows for match in row], confidence.tolist()

    found = results()
    monkeypatch.setenv("PROGMATCH_KERNEL", "portable")
    assert len(found[1]) > 20
    assert found == results()


def test_an_unknown_kernel_is_refused(scene, monkeypatch):
    monkeypatch.setenv("PROGMATCH_KERNEL", "mmx")
    with pytest.raises(cv2.error, match=r"PROGMATCH_KERNEL.*portable"):
        scene.pairs()
