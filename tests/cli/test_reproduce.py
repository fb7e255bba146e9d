import pandas as pd
import pytest

CRYSTAL = ("reproduce", "comins1992", "--claim", "appD-bound", "--workers", 1)
SMALLEST = ("reproduce", "--claim", "appD-reflecting", "--claim", "appD-absorbing", "--workers", 1)


def test_json_and_the_folder_hold_the_same_result(patchwave, tmp_path):
    result = patchwave(*CRYSTAL, "--format", "json", "-o", "new/figures")
    (claim,) = result.json
    assert claim["paper"] == "comins1992"
    assert claim["measured"] == pytest.approx(2.718, abs=0.03)
    assert (claim["agrees"], claim["lower"]) == (True, None)
    folder = tmp_path / "new" / "figures"
    assert sorted(file.name for file in folder.iterdir()) == [
        "claims.csv",
        "comins1992-crystal.png",
    ]
    assert pd.read_csv(folder / "claims.csv")["measured"][0] == pytest.approx(claim["measured"])


@pytest.mark.parametrize("output_format", ["table", "markdown"])
def test_a_disagreement_is_shown_and_is_no_failure(patchwave, output_format):
    result = patchwave(*SMALLEST, "--format", output_format)
    assert result.status == 0
    assert "1 of 2 claims agree" in result.out
    assert "NO" in result.out


def test_bad_input_is_refused_before_any_work(patchwave, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "taken: is no folder" in patchwave("reproduce", "-o", "taken").err
    unknown = patchwave("reproduce", "may1976", "-o", "out")
    assert unknown.status != 0
    assert "hirzel2007" in unknown.err
    assert [file.name for file in tmp_path.iterdir()] == ["taken"]
