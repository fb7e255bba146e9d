"""Results print briefly, and show as HTML in which users' text stays text."""

from dataclasses import dataclass
from html.parser import HTMLParser

import numpy as np
import pytest

from patchwave._display import MOST_CHARACTERS, Card, Fact, Shown, Table, as_html, as_text, brief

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
