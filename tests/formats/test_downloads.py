import csv
import io
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import nbemcc
from nbemcc.formats.downloads import figure_bytes, table_csv


@pytest.fixture(scope="module")
def harm():
    trial = nbemcc.Study(pd.DataFrame({"X": [0, 0, 1, 1], "Y": [0, 1] * 2, "n": [30, 70, 60, 40]}), count="n", do="X")
    return nbemcc.sharp_bounds(nbemcc.parse_model("X -> Y"), trial, "-1 * PNS(X = 0, Y)")


def test_figures_are_files_of_their_kind(harm):
    assert figure_bytes([harm], "png").startswith(b"\x89PNG")
    assert ElementTree.fromstring(figure_bytes([harm, replace(harm, title="<a>--$")], "svg")).tag.endswith("svg")
    with pytest.raises(nbemcc.NbemccError, match="'svg' or 'png'"):
        figure_bytes([harm], "gif")


@pytest.mark.parametrize("title", ["=1+1", "+x", "@x", "\t=x", " -x\r=y"])
def test_formulas_stay_text_and_negative_numbers_stay_numbers(harm, title):
    (row,) = csv.DictReader(io.StringIO(table_csv([replace(harm, title=title)]), newline=""))
    assert row["label"] == f"'{title}" and row["query"] == "'-1 * PNS(X = 0, Y)"
    assert (float(row["lower"]), float(row["upper"])) == pytest.approx((-0.6, -0.3), abs=1e-4)
