"""Results print briefly, and show as HTML in which users' text stays text."""

import pickle
from dataclasses import dataclass, replace
from html.parser import HTMLParser

import numpy as np
import pytest

from patchwave import analyze, classify, datasets, papers, simulate, sweep
from patchwave._display import MOST_CHARACTERS, Card, Fact, Shown, Table, as_html, as_text, brief
from patchwave.analyze.units import marked
from patchwave.lattice import Lattice
from tests.test_docstrings import PUBLIC

MARKUP = '<img src=x>&amp;"$a$'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.123456, "0.123"),
        (np.float32(1234.56), "1235"),
        (np.int64(1987), "1987"),
        (-0.0, "0"),
        (np.nan, "undefined"),
        (True, "True"),
        ((1.0, 2.55555), "1, 2.56"),
        ("two\nlines\x1b", "two lines "),
        ("x" * 99, "x" * 57 + "..."),
    ],
)
def test_values_are_brief(value, text):
    assert brief(value) == text


def test_a_dataclass_shows_its_card():
    @dataclass(frozen=True)
    class Trip(Shown):
        length: float

        def _card(self):
            return Card("Trip", [Fact("length", self.length, "km")], [Table("t", "ab", [(10, 2)])])

    assert repr(Trip(2.0)) == str(Trip(2.0)) == "Trip\n  length: 2 km\n  a   b\n  10  2"
    assert "2 km" in Trip(2.0)._repr_html_()


def test_every_part_of_a_card_stays_text():
    table = Table(MARKUP, [MARKUP], [[MARKUP]])
    page = Page(as_html(Card(MARKUP, [Fact(*[MARKUP] * 4)], [table], MARKUP)))
    assert "img" not in page.tags
    assert page.text.count(MARKUP) == 9


def test_a_huge_card_is_cut_and_says_so():
    long = "word " * 1000
    card = Card(long, [Fact(long, long, long)] * 99, [Table(long, [long], [[long]] * 99)], long)
    assert len(as_text(card)) <= MOST_CHARACTERS
    assert as_text(card).endswith("...")
    assert "and 69 more" in as_html(card)


def results(text):
    """Calls that make a large result of each public class, with `text` wherever a user can."""
    random = np.random.default_rng(0)
    x, y = random.uniform(1000, 2000, (2, 12))
    wave = np.cos(np.arange(32) - x[:, None] / 200) + random.random((2, 12, 32))
    sites, rain = (datasets.from_series(each, x=x, y=y) for each in wave)
    matrix = analyze.synchrony_matrix(sites)
    named = [f"{text}{number}" for number in range(6)]
    predictors = {name: analyze.synchrony_matrix(random.random((12, 9))).values for name in named}
    drivers = {name: random.random((12, 32)) for name in named}
    few = {"band": [(low, low + 1) for low in range(2, 8)], "surrogates": 3, "spacing": 1.1}

    evidence = classify.Evidence(text, text, 0.5, 0.1, 0.9)

    def reproduction():
        found = papers.reproduce("comins1992", claims="fig4b", workers=1)
        return replace(found, claims=found.claims.assign(paper=text))

    def in_users_units(result):
        return marked(result, text, text)

    return {
        "analyze.Coordinates": lambda: analyze.Coordinates(x, y),
        "analyze.Network": lambda: analyze.Network(range(999), range(1, 1000)),
        "analyze.Cycle": lambda: in_users_units(analyze.period(sites)),
        "analyze.PeriodTest": lambda: in_users_units(analyze.period_test(sites, surrogates=3)),
        "analyze.TravellingWave": lambda: in_users_units(analyze.travelling_wave(sites)),
        "analyze.SplineCorrelogram": lambda: in_users_units(
            analyze.spline_correlogram(sites, resamples=9)
        ),
        "analyze.DirectionalCorrelogram": lambda: replace(
            analyze.directional_correlogram(sites, range(0, 180, 30)), distance_unit=text
        ),
        "analyze.HabitatStatistics": lambda: analyze.habitat_statistics(np.eye(4)),
        "analyze.MantelTest": lambda: analyze.mantel_test(matrix, predictors[named[0]]),
        "analyze.MatrixRegression": lambda: analyze.matrix_regression(matrix, predictors),
        "analyze.SynchronyTest": lambda: analyze.synchrony_test(sites, resamples=9, surrogates=3),
        "analyze.WaveletCoherence": lambda: replace(
            analyze.wavelet_coherence(sites, rain, **few), time_unit=text
        ),
        "analyze.WaveletModel": lambda: analyze.wavelet_model(sites, drivers, **few),
        "lattice.Lattice": lambda: Lattice((30, 30)),
        "simulate.Spec": lambda: simulate.load_spec("hirzel2007-chaos", {"description": text}),
        "sweep.Estimate": lambda: sweep.Estimate(10**6, 10**6, 8, 1e7, 10**12),
        "sweep.Description": lambda: sweep.Description(
            text, tuple(named), 9, 9, 2**100, text, {text: text}, {"command": text}
        ),
        "papers.Reproduction": reproduction,
        "classify.Evidence": lambda: evidence,
        "classify.Prediction": lambda: classify.Prediction(
            text, dict.fromkeys(named, 1 / 6), text * 3, (evidence,) * 3, text, 0.5
        ),
    }


WITHOUT_USERS_TEXT = {
    *("analyze.Coordinates", "analyze.Network", "analyze.HabitatStatistics"),
    *("analyze.MantelTest", "analyze.SynchronyTest", "lattice.Lattice", "sweep.Estimate"),
}
# scikit-learn shows its own estimators.
CLASSES = [
    name
    for name, value in PUBLIC.items()
    if isinstance(value, type) and not issubclass(value, Exception) and not hasattr(value, "fit")
]


@pytest.fixture(scope="module")
def makers():
    return results(MARKUP + " long" * 30)


@pytest.mark.parametrize("name", CLASSES)
def test_every_public_class_is_brief_and_keeps_text_as_text(name, makers):
    result = makers[name]()
    assert isinstance(result, PUBLIC[name])
    for text in (repr(result), str(result)):
        assert len(text) <= MOST_CHARACTERS and text.count("\n") < 12
    html = result._repr_html_()
    page = Page(html)
    assert page.tags <= {"div", "strong", "table", "tbody", "tr", "th", "td"}
    assert (MARKUP in page.text) == (name not in WITHOUT_USERS_TEXT)
    assert pickle.loads(pickle.dumps(result))._repr_html_() == html


def test_a_note_is_whole_if_it_fits_and_is_otherwise_cut_between_words():
    assert as_text(Card("Verdict", note="evidence " * 40)).split() == [
        "Verdict",
        *["evidence"] * 40,
    ]
    assert set(as_text(Card("", note="evidence " * 99)).split()) == {"evidence", "..."}


def test_a_correlogram_explains_only_an_intercept_that_it_lacks(makers):
    whole = replace(
        makers["analyze.SplineCorrelogram"](), x_intercept=3, e_intercept=2, mean_intercept=1
    )
    assert "undefined" not in repr(whole)
    assert "never falls" in repr(replace(whole, x_intercept=np.nan))
