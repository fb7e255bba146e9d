import numpy as np

from patchwave import simulate


def test_every_preset_prints_briefly():
    for name in simulate.presets():
        assert len(repr(simulate.load_spec(name))) <= 500


def test_a_spec_shows_what_differs_from_the_defaults_with_all_its_digits():
    settings = {
        "lattice.shape": [2, 3],
        "dispersal.host": 0.123456,
        "dispersal.parasitoid": np.full((2, 3), 0.5),
        "dispersal.host_kernel": {"kind": "gaussian"},
        "changes": [{"generation": 5, "set": {"dynamics.growth": 3}}],
    }
    text = repr(simulate.load_spec(settings))
    assert "lattice: 2 × 3 square, reflecting" in text
    assert "dispersal.host: 0.123456" in text
    assert "dispersal.parasitoid: <array of 2 × 3 cells>" in text
    assert "dispersal.host_kernel.kind: gaussian" in text
    assert "changes: [{generation = 5, set = {dynamics.growth = 3}}]" in text
    assert "weather" not in text


def test_a_description_stays_text():
    html = simulate.load_spec({"description": "<b>moths</b> & voles"})._repr_html_()
    assert "&lt;b&gt;moths&lt;/b&gt; &amp; voles" in html
