import copy
import gzip
import json
import pickle

import cv2
import numpy as np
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
    storage.write("before", np.float32([[1, np.nan, -np.inf]] * 20))
    storage.write("note", 'see "{a: [b" # or c')
    storage.writeComment("tuned: by me [")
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
        (lambda text: text.replace("version: 2", "version: 3"), "version 3.*Upgrade"),
        (lambda text: text.replace("exhaustive: 0\n", ""), "lacks exhaustive"),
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


def edited(tmp_path, suffix, edit):
    path = tmp_path / f"edited.{suffix}"
    clean = (STORED / f"settings_v1.{suffix}").read_text()
    text = clean.replace(*edit) if isinstance(edit, tuple) else edit(clean)
    assert text != clean
    path.write_text(text, encoding="utf-8")
    return path


def as_pyyaml_saves(text, separator="\n"):
    """No header, and sorted keys."""
    return separator.join(sorted(text.replace("none", "null").replace("80.", "80.0").splitlines()[2:]))


@pytest.mark.parametrize(
    ("suffix", "edit"),
    [
        ("yml", lambda text: "# Tuned for [façades: don't touch\n\n" + text),
        ("yml", as_pyyaml_saves),
        ("yml", lambda text: "{" + as_pyyaml_saves(text, ", ") + "}"),
        ("yml", lambda text: "name: it's mine\nmatcher:\n  " + as_pyyaml_saves(text, "\n  ") + "\nz:\n- 1"),
        ("yml", ("max_rounds: 3", "max_rounds: 3  # was: 5")),
        ("yml", ("max_seeds: none", "max_seeds: ~")),
        ("yml", ("max_seeds: none", "max_seeds:")),
        ("yml", ("progressive: 1", "progressive: yes")),
        ("yml", ("version: 1", "version: '1'")),
        ("yml", lambda text: text + "max_rounds: 3\n"),
        ("json", ('"none"', "null")),
        ("json", ('version": 1', 'version": "1"')),
        ("json", lambda text: "// mine\n" + text.replace('"none"\n', '"none", /* all: } */\n')),
        ("json", lambda text: json.dumps(json.loads(text), separators=(",", ":"))),
        ("xml", ('<?xml version="1.0"?>', "<!-- mine -->")),
        ("xml", ("<max_seeds>none</max_seeds>", "<max_seeds/>")),
        ("xml", ("version>1<", 'version>\n  "1"\n<')),
    ],
)
def test_a_file_as_people_and_programs_save_it(tmp_path, suffix, edit):
    matcher = ProgressiveMatcher()
    matcher.read(edited(tmp_path, suffix, edit))
    assert repr(matcher) == repr(unusual())


@pytest.mark.parametrize(
    ("suffix", "edit", "message"),
    [
        ("yml", ("rounds: 3", "rounds: 10000000000"), "max_rounds must be .* got 10000000000"),
        ("yml", ("rounds: 3", "rounds: 1e10"), "max_rounds must be .* got 10000000000"),
        ("json", ('rounds": 3', 'rounds": 4294967299'), "max_rounds must be .* got 4294967299"),
        ("xml", ("rounds>3", "rounds>" + "9" * 5000), "max_rounds must be"),
        ("yml", ("rounds: 3", "rounds: 010"), "max_rounds must be .* got '010'"),
        ("yml", ("cost: 0.5", "cost: 0,5"), "unmatched_cost must be .* got '0,5'"),
        ("yml", ("candidates: 15", "candidates: null"), "num_candidates must be .* got None"),
        ("yml", lambda text: text + "max_rounds: 4\n", "max_rounds twice, as 3 and 4"),
        ("json", ('rounds": 3', 'rounds": 3, "max_rounds": 4'), "max_rounds twice"),
        ("xml", ("<preset>", "<max_rounds>4</max_rounds><preset>"), "max_rounds twice"),
        ("yml", ("version: 1", "version: one"), "'one' as its progmatch_format_version"),
        ("yml", ("rounds: 3", "rounds: [3]"), "list or a map under max_rounds"),
        ("yml", ("max_rounds", "  max_rounds"), "indent all keys alike"),
        ("json", ("}", ""), "ends before"),
        ("xml", ("</preset>", ""), "broken XML.*line"),
        ("xml", ("paper", "<a>" * 100_000 + "</a>" * 100_000), "nested more than"),
        ("yml", ("paper", "a: " * 100_000), "nested more than"),
        ("xml", ("<opencv_storage>", '<!DOCTYPE a [<!ENTITY b "c">]><opencv_storage>'), "entity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unclear_file_is_refused_with_the_cause(tmp_path, suffix, edit, message):
    with pytest.raises(ValueError, match=message):
        ProgressiveMatcher().read(edited(tmp_path, suffix, edit))


def test_a_node_takes_a_quoted_version_and_names_a_repeated_key(tmp_path):
    matcher = ProgressiveMatcher()
    storage = cv2.FileStorage(str(edited(tmp_path, "yml", ("version: 1", 'version: "1"'))), 0)
    matcher.read(storage.root())
    assert repr(matcher) == repr(unusual())
    storage = cv2.FileStorage(str(edited(tmp_path, "yml", lambda text: text + "max_rounds: 4\n")), 0)
    with pytest.raises(ValueError, match="max_rounds more than once"):
        matcher.read(storage.root())


@pytest.mark.parametrize("method", ["read", "write"])
def test_a_folder_is_called_one(tmp_path, method):
    with pytest.raises(ValueError, match="Is a directory"):
        getattr(ProgressiveMatcher(), method)(tmp_path)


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


def test_a_node_name_that_would_crash_opencv():
    storage = cv2.FileStorage(".yml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    with pytest.raises(ValueError, match="name must be made of letters"):
        ProgressiveMatcher().write(storage, "caf\udce9")


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_files_of_format_2_still_open(suffix):
    matcher = ProgressiveMatcher()
    matcher.read(STORED / f"settings_v2.{suffix}")
    assert repr(matcher) == "ProgressiveMatcher(max_rounds=3, exhaustive=True)"


def test_pickles_of_format_3_still_open():
    matcher, scene = pickle.loads((STORED / "matcher_v3.pickle").read_bytes()), point_scene(30, binary=True)
    assert matcher.options.exhaustive
    assert [number for number, _ in matcher.rankImages(scene.des1, queryKpts=scene.kp1)] == [1]
