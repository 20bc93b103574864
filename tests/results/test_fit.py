"""The fit is reproducible, what ships is of its recipe, and the engine computes what was fitted."""

import re
import runpy
import sys
from dataclasses import asdict

import cv2
import downloads as write
import numpy as np
import pytest
from conftest import ROOT

from progmatch_cv._app import UserError
from progmatch_cv._engine.inspection import odds_of
from progmatch_cv._engine.method.additions.regions import coefficients
from progmatch_cv._engine.method.additions.regions.decision import input_names, use_coefficients

pytest.importorskip("scipy")
sys.path.append(str(ROOT / "benchmarks"))
from datasets import DOCUMENTED_SCENES
from fitting import doubts, left_out, models, rounds
from fitting.networks import predict
from fitting.recipe import SET_ASIDE, Recipe

pytestmark = pytest.mark.same_on_every_opencv

SHIPPED = models.Models(coefficients.REAL, coefficients.RIGHT, coefficients.AMONG_OTHERS, coefficients.PAIR)
SMALL = Recipe(
    ("0", "1", "2", "3", "4", "5"),
    rendered_pairs=4,
    unrelated_pairs=30,
    further_unrelated_pairs=30,
    rounds=(1,),
)


@pytest.fixture(autouse=True)
def shipped_coefficients_afterwards():
    yield
    use_coefficients(*SHIPPED)


def test_what_ships_is_of_the_recipe_and_has_the_inputs_of_the_fit():
    assert {name: coefficients.RECIPE[name] for name in asdict(Recipe())} == asdict(Recipe())
    assert [list(model) for model in SHIPPED] == [list(model) for model in models.undecided()]


def test_a_third_of_the_scenes_is_set_aside():
    fitted = set(Recipe().scenes)
    assert not fitted & set(SET_ASIDE)
    assert set().union(*DOCUMENTED_SCENES.values()) <= fitted | set(SET_ASIDE)
    assert len(SET_ASIDE) == pytest.approx(len(fitted) / 2, abs=1.5)


def test_a_renamed_or_a_missing_input_is_refused():
    real = {name.replace("crowding", "piling"): row for name, row in SHIPPED.real.items()}
    with pytest.raises(ValueError, match="piling, which is no input"):
        use_coefficients(*SHIPPED._replace(real=real))
    del real["piling"]
    with pytest.raises(ValueError, match="no weight for crowding"):
        use_coefficients(*SHIPPED._replace(real=real))


def test_the_engine_computes_what_the_fit_predicts():
    random = np.random.default_rng(0)
    for _ in range(20):
        parts = [{name: random.normal() for name in names} for names in input_names()]
        parts[2]["is_binary"] = parts[0]["is_binary"]
        alone, among_others, pair = odds_of(*parts)
        inputs = {name: np.float32([value]) for part in parts for name, value in part.items()}
        expected = [predict(model, inputs)[0] for model in SHIPPED]
        assert [alone["real"], alone["right"], among_others, pair] == pytest.approx(expected, abs=1e-3)


def test_the_threshold_gives_the_rate_that_is_asked_for():
    random, pairs = np.random.default_rng(0), np.arange(5000)
    found = [models.threshold(random.exponential(size=len(pairs)), pairs, 0.5) for _ in range(100)]
    assert np.mean(found) == pytest.approx(np.log(len(pairs) / 0.5), abs=0.25)


def test_each_kind_of_descriptor_gets_its_share_of_the_false_alarms_on_doubtful_pairs():
    random, count = np.random.default_rng(0), 3000
    kinds, is_related = np.arange(count) % 3, np.arange(count) % 2 == 0
    odds = random.exponential(1, count) * (1 + kinds) + 6 * is_related
    inputs = dict.fromkeys(("better_way", "worse_way", "together"), odds)
    inputs |= {"is_binary": 1.0 * (kinds == 1), "has_reach": 1.0 * (kinds == 2)}
    examples = [
        doubts.Doubt(
            {name: column[n] for name, column in inputs.items()}, related, related, kind, frozenset()
        )
        for n, related in enumerate(is_related)
        for kind in ["photographs" if related else "unrelated photographs"]
    ]
    passes = predict(doubts.fit_pair(examples, 60, Recipe(doubtful_alarm_rate=1)), inputs) > 0
    assert np.bincount(kinds[passes & ~is_related]).tolist() == pytest.approx([20] * 3, abs=1)
    assert passes[is_related & (kinds == 0)].all()


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    top = tmp_path_factory.mktemp("fit")
    for seed in range(7):
        write.sequence(top / "data" / "sensors" / str(seed), length=2, seed=seed)
        for path in (top / "data" / "sensors" / str(seed)).glob("img*"):
            cv2.imwrite(str(path), cv2.imread(str(path))[:150, :200])
    return top / "data", top / "cache"


@pytest.fixture(scope="module")
def fitted(folders):
    return rounds.run_rounds(*folders, SMALL)


def test_the_fit_gives_the_same_file_twice_and_needs_no_earlier_weights(folders, fitted, tmp_path):
    use_coefficients(*models.undecided())
    text = rounds.as_source(fitted.models, SMALL)
    assert rounds.as_source(rounds.run_rounds(*folders, SMALL).models, SMALL) == text
    (tmp_path / "written.py").write_text(text)
    written = runpy.run_path(str(tmp_path / "written.py"))
    assert (written["REAL"], written["RECIPE"]["seed"]) == (fitted.models.real, SMALL.seed)
    assert "6" not in fitted.verdicts.scenes


def test_each_scene_is_scored_by_models_that_were_fitted_without_it(folders, fitted, monkeypatch):
    seen = []

    def fit_models(verdicts, *others):
        seen.append({scene for name in verdicts.scenes.ravel() for scene in name.split("+")})
        return models.undecided()._replace(real=SHIPPED.real | {"bias": [-1000.0]})

    def fit_pair(doubts, *others):
        seen[-1] |= {scene for doubt in doubts for scene in doubt.scenes}
        return SHIPPED.pair

    monkeypatch.setattr(left_out, "fit_models", fit_models)
    monkeypatch.setattr(left_out, "fit_pair", fit_pair)
    table = left_out.left_out_table(*folders, SMALL, fitted, draws=1)
    assert [set(SMALL.scenes) - scenes for scenes in seen] == [{"0", "3"}, {"1", "4"}, {"2", "5"}]
    assert float(re.search(r"\| Other sensors \| SIFT \| \S+ \| (\S+) \|", table)[1]) > 90


def test_a_scene_of_the_recipe_that_is_absent_is_named(folders):
    with pytest.raises(UserError, match="lacks adam, "):
        rounds.run_rounds(*folders, Recipe())
