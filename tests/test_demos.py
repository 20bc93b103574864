import re
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import ROOT

from progmatch_cv import _scenes as scenes

OWN_IMAGES = {
    "find_object": lambda: scenes.object_in_clutter(4)[:2],
    "moving_objects": lambda: scenes.moving_objects(4)[:2],
    "panorama": lambda: [*scenes.panorama_views(4), scenes.texture(640, 480, 9)],
}
SUMMARIES = {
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


def code_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))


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
