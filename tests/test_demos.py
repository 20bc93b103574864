import re
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import ROOT

from progmatch_cv.data import _scenes as scenes

OWN_IMAGES = {
    "align": lambda: scenes.moving_objects(4)[:2],
    "find_object": lambda: scenes.object_in_clutter(4)[:2],
    "moving_objects": lambda: scenes.moving_objects(4)[:2],
    "panorama": lambda: [*scenes.panorama_views(4), scenes.texture(640, 480, 9)],
}
SUMMARIES = {
    "align": r"Aligned by \d{4,} matches",
    "find_object": r"Copy 1 at .*: \d{3,} matches",
    "moving_objects": r"region 0: \d{3,}\n(region \d: \d{2,}\n){3}",
    "panorama": r"Stitched 3 images at a focal length of (59|60)\d px",
}


@pytest.mark.parametrize("own_images", [False, True])
@pytest.mark.parametrize("name", OWN_IMAGES)
def test_demo(python, tmp_path, name, own_images):
    paths = []
    for i, image in enumerate(OWN_IMAGES[name]() if own_images else []):
        paths.append(f"{i}.png")
        cv2.imwrite(str(tmp_path / paths[-1]), image)
    output, flags = ("結.png", ["--output", "結.png"]) if own_images else (f"{name}.png", [])
    # Redirected on Windows, the output has a code page that lacks most names.
    done = python(Path(f"demos/{name}.py"), *paths, *flags, env={"PYTHONIOENCODING": "cp1252"})
    assert re.search(SUMMARIES[name], done.stdout)
    assert f"Saved {output.encode('ascii', 'backslashreplace').decode()}" in done.stdout
    assert cv2.imdecode(np.fromfile(tmp_path / output, np.uint8), cv2.IMREAD_COLOR).shape[1] > 1000


def test_every_copy_is_found_once(python):
    report = python(Path("demos/find_object.py")).stdout
    target, _, placements = scenes.copies_in_clutter()
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * target.shape[::-1] - 0.5
    centres = sorted(scenes.transform(placement, corners).mean(0).tolist() for placement in placements)
    found = sorted(np.float64(re.findall(r"Copy \d at \((\d+), (\d+)\)", report)).tolist())
    np.testing.assert_allclose(found, centres, atol=1)


def test_an_object_that_is_not_there(python, tmp_path):
    for seed in (1, 2):
        cv2.imwrite(str(tmp_path / f"{seed}.png"), scenes.texture(320, 240, seed))
    assert "not in the scene" in python(Path("demos/find_object.py"), "1.png", "2.png", status=1).stderr


@pytest.mark.parametrize("name", OWN_IMAGES)
def test_an_unreadable_image(python, name):
    assert "readable images" in python(Path(f"demos/{name}.py"), "a.png", "b.png", status=2).stderr


def test_recognise_names_the_covers_on_the_table(python, tmp_path):
    report = python(
        Path("demos/recognise.py"), "--output", "結.png", env={"PYTHONIOENCODING": "cp1252"}
    ).stdout
    assert sorted(map(int, re.findall(r"cover (\d+): \d{2,} matches", report))) == [4, 21, 37]
    assert cv2.imdecode(np.fromfile(tmp_path / "結.png", np.uint8), cv2.IMREAD_COLOR).shape[1] > 1000


@pytest.mark.same_on_every_opencv
def test_recognise_with_a_folder_and_a_photograph_or_a_video(python, tmp_path):
    demo, (covers, table, _) = Path("demos/recognise.py"), scenes.covers_on_a_table()
    (tmp_path / "shelf").mkdir()
    (tmp_path / "shelf/notes.txt").write_text("no picture")
    for name, picture in (
        ("shelf/a", covers[3]),
        ("shelf/b", covers[4]),
        ("shelf/c", table[:1, :1]),
        ("d", covers[5]),
        ("0", table),
    ):
        cv2.imwrite(str(tmp_path / f"{name}.png"), picture)
    without_ffmpeg = {"OPENCV_VIDEOIO_PRIORITY_FFMPEG": "0"}  # Then a grey image gives a grey frame.
    for query, env in (("0.png", None), ("%d.png", None), ("%d.png", without_ffmpeg)):
        done = python(demo, "shelf", query, "--no-window", env=env)
        assert re.fullmatch(r"b.png: \d+ matches.*\nSaved.*\n", done.stdout)
    assert "none of the pictures" in python(demo, "shelf", "d.png", status=1).stderr
    assert "no readable image" in python(demo, "shelf", "absent.png", status=2).stderr
    if sys.platform == "linux":  # Other systems have no such names.
        (tmp_path / "shelf/a.png").rename(tmp_path / "shelf/caf\udce9.png")
        assert "not UTF-8" in python(demo, "shelf", "0.png", status=2).stderr


@pytest.mark.same_on_every_opencv
def test_a_collection_split_over_a_dask_cluster_answers_as_a_whole_one():
    distributed = pytest.importorskip("distributed")
    covers, table, shown = scenes.covers_on_a_table()
    strangers = [np.fliplr(cover) for cover in covers]  # so that each part needs a shortlist
    names = {
        "cv2": cv2,
        "np": np,
        "pictures": covers + strangers,
        "photograph": table,
        "__name__": "__main__",
    }
    with distributed.Client(
        n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0", host="127.0.0.1"
    ) as client:
        exec(code_in("docs/collections.md"), names := names | {"client": client})
        holders = client.who_has(list(names["shards"].values()))
    assert sorted(worker for held in holders.values() for worker in held) == sorted(names["workers"])
    whole = names["matcher"].rankImages(names["des"], queryKpts=names["kp"])
    assert {number for number, _ in whole[:3]} == set(shown)
    assert [(n, found.score) for n, found in names["best"][:3]] == [
        (n, found.score) for n, found in whole[:3]
    ]


def code_in(page):
    """Without the example for scikit-image, which inputs/test_scikit_image.py runs."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    return "\n".join(block for block in blocks if "from skimage" not in block)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/migrating.md", "docs/api.md", "docs/many-images.md", "docs/refining.md"]
)
def test_the_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    views = scenes.panorama_views()
    for name, view in zip("abc", views, strict=True):
        cv2.imwrite(f"{name}.jpg", view)
    (kp1, des1), (kp2, des2) = (cv2.SIFT_create(1000).detectAndCompute(view, None) for view in views[:2])
    names = {"cv2": cv2, "np": np, "kp1": kp1, "des1": des1, "kp2": kp2, "des2": des2}
    names |= {"img1": views[0], "img2": views[1]}
    exec(code_in(page), names)
    assert len(names["matches"]) > 100
