import copy
import gzip
import pickle

import cv2
import pytest
from conftest import ROOT
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher

STORED = ROOT / "tests/stored"


def unusual():
    return ProgressiveMatcher(
        cv2.NORM_L1, True, preset="paper", seed_ratio=0.1 + 0.7, max_seeds=None, max_rounds=3
    )


@pytest.mark.parametrize("name", ["m.yml", "m.xml", "m.json", "m.yaml.gz", "größe 1.XML", "m"])
def test_a_file_keeps_the_options(tmp_path, name):
    unusual().write(tmp_path / name)
    matcher = ProgressiveMatcher(num_threads=1)
    matcher.read(fileName=str(tmp_path / name))
    assert repr(matcher) == repr(unusual())
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_a_node_keeps_the_options(tmp_path, suffix):
    path = str(tmp_path / f"settings.{suffix}")
    storage = cv2.FileStorage(path, cv2.FILE_STORAGE_WRITE)
    storage.write("before", 1)
    unusual().write(storage, "matcher")
    storage.write("after", 2)
    storage.release()
    storage = cv2.FileStorage(path, cv2.FILE_STORAGE_READ)
    assert storage.getNode("after").real() == 2
    for source in (storage.getNode("matcher"), path):
        matcher = ProgressiveMatcher()
        matcher.read(source)
        assert repr(matcher) == repr(unusual())
    with pytest.raises(ValueError, match="holds no ProgressiveMatcher"):
        matcher.read(storage.getNode("absent"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "FileStorage|holds no"),
        (lambda text: "not a matcher", "FileStorage|holds no"),
        (lambda text: "%YAML:1.0\n---\na: " + "[" * 100_000, "FileStorage"),
        (lambda text: text[: text.index("max_seeds")], "incomplete"),
        (lambda text: text.replace("version: 1", "version: 2"), "version 2.*Upgrade"),
        (lambda text: text.replace("num_candidates: 15", "num_candidates: -3"), "num_candidates"),
        (lambda text: text.replace("normType: 2", "normType: 6"), "holds floats"),
        (lambda text: text + "colour: 3\n", "colour is not an option"),
    ],
)
def test_a_failed_read_changes_nothing(tmp_path, scene, damage, message):
    path, matcher = tmp_path / "m.yml", ProgressiveMatcher(max_rounds=9)
    matcher.add([scene.des2], [scene.kp2])
    unusual().write(path)
    path.write_text(damage(path.read_text()))
    before = pickle.dumps(matcher)
    with pytest.raises(cv2.error, match=message):
        matcher.read(path)
    assert pickle.dumps(matcher) == before


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    whole, path = (STORED / f"settings_v1.{suffix}").read_bytes(), tmp_path / f"cut.{suffix}"
    for length in range(whole.index(b"num_threads")):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="fileName"):
            ProgressiveMatcher().read(path)


def test_bad_paths(tmp_path):
    (tmp_path / "cut.yml.gz").write_bytes(gzip.compress(b"%YAML:1.0\n")[:-9])
    for path in (tmp_path / "absent.yml", tmp_path, tmp_path / "cut.yml.gz"):
        with pytest.raises(ValueError, match="fileName"):
            ProgressiveMatcher().read(path)
    with pytest.raises(ValueError, match="cannot be written"):
        ProgressiveMatcher().write(tmp_path / "absent" / "m.yml")


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda matcher: pickle.loads(pickle.dumps(matcher))]
)
def test_copies_keep_the_collection_and_the_keypoints(scene, duplicate):
    matcher = scene.matcher(max_seeds=90)
    matcher.add([None, scene.des2], [None, scene.kp2])
    expected = fields(matcher.match(scene.des1))
    twin = duplicate(matcher)
    matcher.clear()
    assert twin.options == matcher.options
    assert fields(twin.match(scene.des1)) == expected != []


def test_copies_of_a_subclass_keep_its_attributes():
    class Named(ProgressiveMatcher):
        pass

    matcher = Named()
    matcher.name = "left"
    assert matcher.clone().name == copy.deepcopy(matcher).name == "left"


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_files_of_format_1_still_open(suffix):
    matcher = ProgressiveMatcher()
    matcher.read(STORED / f"settings_v1.{suffix}")
    assert repr(matcher) == repr(unusual())


def test_pickles_of_format_1_still_open():
    matcher, scene = pickle.loads((STORED / "matcher_v1.pickle").read_bytes()), point_scene(30, binary=True)
    assert matcher.options.max_rounds == 7
    assert len(matcher.match(scene.des1)) == len(matcher.match(scene.des1, scene.des2)) >= 18
