import copy
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from patchwave import InputError, analyze, classify, datasets, simulate
from patchwave.analyze.pattern.glossary import FEATURES
from patchwave.classify import FeatureExtractor, RegimeClassifier
from patchwave.classify.models import BUILT_IN_IDS, resolve
from patchwave.classify.regions import region_at
from patchwave.datasets import from_arrays

LABELS = ["steady", "ragged"] * 4
# Written by version 1.0.0 from `runs` and `LABELS`. Every later version must read it.
SAVED = Path(__file__).parents[1] / "stored" / "format-1" / "model.json"
SECOND = SAVED.parents[1] / "format-2" / "model"


@pytest.fixture(scope="module")
def runs():
    short = {"generations": 500, "record.last": 96}
    return [
        simulate.run(
            simulate.load_spec("comins1992-chaos", short | {"dispersal.host": rate}), seed=seed
        )
        for seed in range(1, 5)
        for rate in (0.6, 0.1)
    ]


@pytest.fixture(scope="module")
def model(runs):
    return classify.train(iter(runs), LABELS)


@pytest.fixture(scope="module")
def table(runs):
    return FeatureExtractor().transform(runs)


def test_the_classifier_passes_scikit_learns_own_checks():
    check_estimator(RegimeClassifier(), on_skip=None)


def test_pipeline_clone_cross_validation_and_grid_search(runs, table, preset):
    pipeline = clone(make_pipeline(FeatureExtractor(), RegimeClassifier()))
    assert cross_val_score(pipeline[1], table, LABELS, cv=2).tolist() == [1, 1]
    search = GridSearchCV(pipeline, {"regimeclassifier__C": [1]}, cv=2).fit(runs[:4], LABELS[:4])
    assert search.best_score_ == 1
    assert classify.predict(preset("comins1992-chaos"), model=search).regime == "ragged"


def test_a_saved_model_gives_the_same_verdicts(model, runs, tmp_path):
    classify.save_model(model, tmp_path / "my modèle.json")
    expected = classify.predict_many(runs, model=model)
    assert [verdict.regime for verdict in expected] == LABELS
    assert {verdict.model for verdict in expected} == {model.id_} != {classify.load_model().id_}
    assert classify.predict_many(runs, model=tmp_path / "my modèle.json") == expected
    assert classify.predict_many(runs, model=pickle.loads(pickle.dumps(model))) == expected


def test_the_built_in_model_can_be_saved_and_is_not_harmed_by_refitting(runs, table, tmp_path):
    expected = classify.predict(runs[0])
    classify.save_model(classify.load_model(), tmp_path / "built-in.json")
    classify.load_model().set_params(hidden=0, rounds=0).fit(table, LABELS)
    assert classify.predict(runs[0]) == expected
    assert classify.predict(runs[0], model=tmp_path / "built-in.json") == expected


def test_the_first_format_still_reads(runs):
    assert [verdict.regime for verdict in classify.predict_many(runs, model=SAVED)] == LABELS


def test_the_second_format_still_reads(preset):
    stored = json.loads((SECOND / "verdicts.json").read_text())
    for name, expected in stored.items():
        verdict = classify.predict(preset(name), model=SECOND / "model.json")
        assert (verdict.regime, verdict.reason) == (expected["regime"], expected["reason"])
        assert verdict.probabilities == pytest.approx(expected["probabilities"], abs=1e-3)
        assert verdict.confidence == pytest.approx(expected["confidence"], abs=1e-3)


@pytest.mark.parametrize("name", BUILT_IN_IDS)
def test_a_built_in_model_opens_by_its_id_and_reads_the_table_of_features(name, table):
    model = classify.load_model(name)
    assert model.id_ == name
    assert model.predict(table[2:4]).tolist() == ["spirals", "spatial_chaos"]
    assert model.predict(table[2:4].to_numpy()).tolist() == ["spirals", "spatial_chaos"]


def test_a_first_format_model_is_saved_in_that_format(tmp_path):
    classify.save_model(classify.load_model(SAVED), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(SAVED.read_text())


def as_scikit_learns(trees, features):
    classes = np.arange(len(trees.baseline))
    twin = HistGradientBoostingClassifier(max_iter=1).fit(np.eye(len(classes), features), classes)
    blank, ends = twin._predictors[0][0], [*trees.roots.ravel()[1:], len(trees.left)]
    predictors = []
    for first, end in zip(trees.roots.ravel(), ends, strict=True):
        tree, own = copy.copy(blank), slice(first, end)
        tree.nodes = nodes = np.zeros(end - first, blank.nodes.dtype)
        nodes["value"] = nodes["num_threshold"] = trees.value[own]
        nodes["left"], nodes["right"] = trees.left[own] - first, trees.left[own] - first + 1
        nodes["is_leaf"] = nodes["left"] == np.arange(len(nodes))
        nodes["feature_idx"] = trees.feature[own]
        nodes["missing_go_to_left"] = trees.missing_left[own]
        predictors.append(tree)
    twin._predictors = np.reshape(predictors, trees.roots.shape).tolist()
    twin._baseline_prediction = trees.baseline[None]
    return twin


def test_the_shipped_numbers_predict_as_scikit_learn_does(table):
    model = classify.load_model()
    network, expected = resolve(None).network, []
    inputs = network.encoding(table[model.feature_names_in_].to_numpy())
    for layers in network.members:
        twin = MLPClassifier((model.hidden,))
        twin.partial_fit(inputs[:1], [0], classes=np.arange(len(model.classes_)))
        twin.coefs_, twin.intercepts_ = map(list, zip(*layers, strict=True))
        expected.append(twin.predict_proba(inputs))
    rows = table[model.feature_names_in_].to_numpy()
    trees = as_scikit_learns(network.trees, rows.shape[1]).predict_proba(rows)
    assert model.predict_proba(table) == pytest.approx((np.mean(expected, axis=0) + trees) / 2)


@pytest.mark.parametrize(("hidden", "classes"), [(0, 2), (0, 3), (4, 2), (4, 3)])
def test_saved_numbers_predict_as_the_fitted_estimators_do(
    table, tmp_path, monkeypatch, hidden, classes
):
    monkeypatch.setattr("patchwave.classify.fitting._UPDATES", 30)
    fitted = RegimeClassifier(hidden=hidden, members=2).fit(table, np.arange(8) % classes)
    classify.save_model(fitted, tmp_path / "model.json")
    loaded = classify.load_model(tmp_path / "model.json")
    inputs = resolve(fitted).network.encoding(table[loaded.feature_names_in_].to_numpy())
    expected = np.mean([each.predict_proba(inputs) for each in fitted.estimators_], axis=0)
    assert loaded.predict_proba(table) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("classes", [2, 3])
def test_saved_trees_predict_as_the_fitted_ones_do(tmp_path, classes):
    random = np.random.default_rng(0)
    values = random.random((600, 4))
    labels = (values[:, :2].mean(axis=1) * classes).astype(int)
    values[(random.random(values.shape) < 0.2) | [False, False, False, True]] = np.nan
    values[(labels == 1) & (random.random(600) < 0.7), 2] = np.nan
    table = pd.DataFrame(values, columns=list(FEATURES)[-4:])
    fitted = RegimeClassifier(rounds=8).fit(table[:400], labels[:400])
    classify.save_model(fitted, tmp_path / "model.json")
    lines, trees = fitted.estimators_
    expected = lines.predict_proba(resolve(fitted).network.encoding(values))
    expected = (expected + trees.predict_proba(values)) / 2
    assert classify.load_model(tmp_path / "model.json").predict_proba(table) == pytest.approx(
        expected
    )


def test_training_and_predicting_from_files(runs, tmp_path):
    files = [tmp_path / f"{number}.nc" for number in range(4)]
    for run, file in zip(runs, files, strict=False):
        datasets.save(run, file)
    model = classify.train([*map(str, files[:2]), *files[2:]], LABELS[:4])
    assert model.id_ == classify.train(runs[:4], LABELS[:4]).id_
    assert classify.predict(files[1], model=model).regime == "ragged"


@pytest.mark.parametrize(
    ("estimator", "columns"),
    [
        (RandomForestClassifier(10, random_state=0), lambda table: table),
        (RandomForestClassifier(10, random_state=0), lambda table: table.to_numpy()),
        (make_pipeline(StandardScaler(), SVC()), lambda table: table.dropna(axis=1)),
        (
            make_pipeline(SimpleImputer(keep_empty_features=True), RegimeClassifier()),
            lambda table: table[["main_share", "pattern_memory"]],
        ),
    ],
)
def test_any_fitted_classifier_serves(runs, table, estimator, columns):
    fitted = clone(estimator).fit(columns(table), LABELS)
    verdicts = classify.predict_many(runs[:2], model=fitted)
    assert [verdict.regime for verdict in verdicts] == LABELS[:2]
    assert verdicts[0].model == resolve(pickle.loads(pickle.dumps(fitted))).id_
    assert verdicts[0].model != resolve(clone(estimator).fit(columns(table), LABELS[::-1])).id_
    with pytest.raises(InputError, match="only a RegimeClassifier"):
        classify.save_model(fitted, "never.json")


def test_the_extractor_may_lie_in_a_nested_pipeline(runs):
    preparing = make_pipeline(FeatureExtractor(), SimpleImputer(keep_empty_features=True))
    fitted = make_pipeline("passthrough", preparing, SVC()).fit(runs[:2], LABELS[:2])
    verdict = classify.predict(runs[1], model=fitted)
    assert verdict.regime == "ragged"
    assert "SVC" in verdict.reason


def test_zeros_for_undefined_features_are_told_once_and_only_if_given(runs, table, caplog):
    classify.predict(runs[0], model=SVC().fit(table[["main_share"]], LABELS))
    assert not caplog.records
    fitted = SVC().fit(table[["main_share", "islands_empty"]].fillna(0), LABELS)
    classify.predict_many(runs[:2], model=fitted)
    assert caplog.text.count("cannot take NaN") == 1


def test_a_users_model_declines_what_it_never_learnt(model, runs):
    random = np.random.default_rng(0)
    noise = [from_arrays(random.random((64, 16, 16))) for _ in range(5)]
    declined = classify.predict(noise[0], model=model)
    assert declined.regime == "unclassified"
    assert declined.confidence < 0.1
    knows_noise = classify.train(runs[:4] + noise[1:], [7] * 4 + [8] * 4)
    assert classify.predict(noise[0], model=knows_noise).regime == "8"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: json.dumps(content)[:500], "not a whole model"),
        (lambda content: "[1, 2]", "not a model"),
        (lambda content: json.dumps(content | {"format_version": 3}), "upgrade patchwave"),
        (lambda content: json.dumps(content | {"rises": [[1]]}), "'rises' should hold"),
        (lambda content: json.dumps(content | {"intercept": [None]}), "'intercept' should hold"),
        (lambda content: json.dumps(content | {"rules": [["x"], []]}), "rules are wrong"),
        (lambda content: json.dumps(content | {"classes": 3}), "damaged"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, damage, message):
    path = tmp_path / "model.json"
    path.write_text(damage(json.loads(SAVED.read_text())))
    with pytest.raises(InputError, match=f"model.json.*{message}"):
        classify.load_model(path)


TREES = {"baseline": [0, 0], "roots": [[0, 1]], "value": [0, 1, 2], "left": [1, 1, 2]}
TREES |= dict.fromkeys(["feature", "missing_left"], (0, 0, 0))


@pytest.mark.parametrize(
    "damage",
    [
        {"layers": []},
        {"layers": [[{"weights": [[1]], "offsets": [1]}]]},
        {"flagged": [99]},
        {"features": ["height"]},
        {"reach": 0},
        {"trees": TREES | {"left": [1, 0, 2]}},
        {"trees": TREES | {"feature": [99, 0, 0]}},
        {"trees": TREES | {"roots": [[0, 3]]}},
        {"calibration": [1]},
        {"others": ["steady", "ragged"]},
    ],
    ids=str,
)
def test_a_damaged_second_format_is_refused(tmp_path, damage):
    path = tmp_path / "model.json"
    sound = json.loads((SECOND / "model.json").read_text()) | {"trees": TREES}
    path.write_text(json.dumps(sound))
    classify.load_model(path)
    path.write_text(json.dumps(sound | damage))
    with pytest.raises(InputError, match="is a damaged model"):
        classify.load_model(path)


def test_bad_training_data_and_models_are_refused(runs, caplog):
    with pytest.raises(InputError, match="2 runs, but 3 labels"):
        classify.train(runs[:2], "abc")
    with pytest.raises(InputError, match="labels are missing"):
        classify.train(runs[:2], ["a", None])
    with pytest.raises(InputError, match="at least two classes"):
        classify.train([runs[0], from_arrays(np.zeros((64, 9, 9)))], ["a", "b"])
    assert "1 of 2 runs are left out" in caplog.text
    with pytest.raises(InputError, match="not fitted"):
        classify.predict(runs[0], model=RegimeClassifier())
    with pytest.raises(InputError, match="whole DataFrame"):
        classify.predict(runs[0], model=RegimeClassifier().fit([[0], [1]], ["a", "b"]))


def test_the_docs_cover_the_features_and_name_the_model():
    docs = Path(__file__).parents[2] / "docs"
    page = analyze.pattern_measures.__doc__
    stems = {
        re.sub(r"(_(soon|later|long))?_(fine|medium|broad|\d+)$", "", name) for name in FEATURES
    }
    assert [stem for stem in stems if f"`{stem}" not in page] == []
    assert classify.load_model().id_ in (docs / "classifier.md").read_text(encoding="utf-8")


def test_training_regions():
    assert region_at(habitat=0.3, range=15, host=0.5, parasitoid=0.5).regime == "mainland_island"
    assert region_at(habitat=1, range=0, host=1, parasitoid=0.89).regime == "spirals"
    assert region_at(habitat=1, range=0, host=0.4, parasitoid=0.89) is None


def test_predicting_does_not_load_scikit_learn():
    code = (
        "import sys, numpy; from patchwave import classify, datasets;"
        "classify.predict(datasets.from_arrays(numpy.random.rand(64, 12, 12)));"
        "sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
