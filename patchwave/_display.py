"""How results show themselves: a few lines in a terminal, and a small card in a notebook.

A result inherits `Shown` and describes itself as a `Card` of plain values. Rounding, shortening
and escaping are all done here, so no result handles markup.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

MOST_CHARACTERS = 500
_MOST_LINES = 12
_LINE_WIDTH = 88
_TEXT_ROWS, _HTML_ROWS = 4, 30
_TEXT_CELL, _TEXT_VALUE, _HTML_VALUE = 20, 60, 600
_MOST_ITEMS = 8
_UNDEFINED = "undefined"

# The card takes its colours from the notebook's theme, light or dark.
_CELL = "padding:2px 12px 2px 0;border:none;vertical-align:top;overflow-wrap:break-word"
_TABLE = (
    "border-collapse:collapse;border:none;margin:4px 0;width:auto;table-layout:auto;"
    "color:inherit;font-size:inherit"
)
_FRAME = "border-left:3px solid #8888;padding:2px 0 2px 10px;max-width:60em;overflow-x:auto"
_QUIET = "opacity:0.75"


class Fact(NamedTuple):
    """One value, best named as its attribute is. Only a notebook shows the `meaning`."""

    name: str
    value: object
    unit: str = ""
    meaning: str = ""
    interval: tuple[float, float] | None = None


class Table(NamedTuple):
    """Rows under `columns`, of which the first few are shown; as text only if `printed`."""

    name: str
    columns: Sequence[object]
    rows: Sequence[Sequence[object]]
    printed: bool = True

    @classmethod
    def of(cls, name: str, frame: Any, *columns: str, printed: bool = True) -> "Table":
        """The given `columns` of a DataFrame, or all of them."""
        chosen = frame[list(columns)] if columns else frame
        return cls(name, list(chosen.columns), list(chosen.itertuples(index=False)), printed)


class Card(NamedTuple):
    """What a result shows, most important first: the text is cut from the end."""

    title: str
    facts: Sequence[Fact] = ()
    tables: Sequence[Table] = ()
    note: str = ""


class Shown:
    """Gives `repr`, `str` and `_repr_html_` to a class that has a `_card` method."""

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # `dataclass` writes its own repr unless the class itself has one.
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._card())

    def __str__(self) -> str:
        return as_text(self._card())

    def _repr_html_(self) -> str:
        return as_html(self._card())


def brief(value: object, width: int = _TEXT_VALUE) -> str:
    """A value on one line of at most `width` characters, with numbers to three figures."""
    if isinstance(value, Real) and not isinstance(value, bool):
        text = _number(value)
    elif isinstance(value, list | tuple):
        items = [brief(item, width) for item in value[:_MOST_ITEMS]]
        text = ", ".join(items + ["..."] * (len(value) > _MOST_ITEMS))
    else:
        text = "".join(c if c.isprintable() else " " for c in str(value)[: width + 1])
    return text if len(text) <= width else text[: width - 3] + "..."


def _number(value: Any) -> str:
    if isinstance(value, Integral):
        return str(value)
    if math.isnan(value):
        return _UNDEFINED
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value + 0.0:.3g}"


def _stated(fact: Fact, width: int) -> str:
    value = brief(fact.value, width)
    if fact.unit and value != _UNDEFINED:
        value += f" {brief(fact.unit, width)}"
    if fact.interval and not any(map(math.isnan, fact.interval)):
        value += f" ({' to '.join(map(brief, fact.interval))})"
    return value


def as_text(card: Card) -> str:
    """At most `MOST_CHARACTERS` characters, in a few lines."""
    lines = [brief(card.title, _LINE_WIDTH)]
    for line in _body(card):
        lines.append(f"  {line}".rstrip())
        if len(lines) > _MOST_LINES or len("\n".join(lines)) > MOST_CHARACTERS:
            while len(lines) >= _MOST_LINES or len("\n".join(lines)) > MOST_CHARACTERS - 6:
                lines.pop()
            return "\n".join([*lines, "  ..."])
    return "\n".join(lines)


def _body(card: Card) -> Iterator[str]:
    yield from _filled(f"{brief(f.name)}: {_stated(f, _TEXT_VALUE)}" for f in card.facts)
    for table in card.tables:
        if table.printed and len(table.rows):
            rows = [table.columns, *islice(table.rows, _TEXT_ROWS)]
            cells = [[brief(cell, _TEXT_CELL) for cell in row] for row in rows]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            yield from ("  ".join(map(str.ljust, row, widths)) for row in cells)
            if len(table.rows) > _TEXT_ROWS:
                yield f"... {len(table.rows) - _TEXT_ROWS} more in {brief(table.name)}"
    yield from _filled(brief(card.note, MOST_CHARACTERS).split(), " ")


def _filled(items: Iterable[str], between: str = "   ") -> Iterator[str]:
    """Lines that hold as many whole items as fit."""
    line = ""
    for item in items:
        if line and len(line + between + item) > _LINE_WIDTH - 2:
            yield line
            line = ""
        line += between + item if line else item
    if line:
        yield line


def as_html(card: Card) -> str:
    """A fragment with no script or style sheet, in which every value is text."""
    parts = [f"<div><strong>{_escaped(card.title)}</strong></div>"]
    if card.facts:
        rows = [
            _cell(fact.name, "th")
            + _cell(_stated(fact, _HTML_VALUE))
            + _cell(fact.meaning, style=_QUIET)
            for fact in card.facts[: 2 * _HTML_ROWS]
        ]
        parts.append(_grid(rows, len(card.facts) - len(rows)))
    for table in card.tables:
        if len(table.rows):
            rows = ["".join(map(_cell, row)) for row in islice(table.rows, _HTML_ROWS)]
            head = "".join(_cell(name, "th") for name in table.columns)
            parts.append(f'<div style="margin-top:8px;{_QUIET}">{_escaped(table.name)}</div>')
            parts.append(_grid([head, *rows], len(table.rows) - len(rows)))
    if card.note:
        parts.append(f"<div>{_escaped(card.note)}</div>")
    # The classes stop MathJax from typesetting a name that has dollar signs in it.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{_FRAME}">{"".join(parts)}</div>'


def _escaped(value: object) -> str:
    return escape(brief(value, _HTML_VALUE))


def _cell(value: object, tag: str = "td", style: str = "") -> str:
    return f'<{tag} style="text-align:left;{_CELL};{style}">{_escaped(value)}</{tag}>'


def _grid(rows: Sequence[str], left_out: int) -> str:
    body = "".join(f'<tr style="background:none">{row}</tr>' for row in rows)
    more = f'<div style="{_QUIET}">and {left_out} more</div>' if left_out else ""
    return f'<table style="{_TABLE}"><tbody>{body}</tbody></table>{more}'
