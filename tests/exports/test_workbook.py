import csv
import io

import openpyxl
import pytest

from support.documents import invoke, one_sample_rows, open_rows, publish, sample


def opened(store, file_format="workbook", *options):
    outcome = invoke(store, "export", "results", "--format", file_format, *options)
    assert outcome.exit_code == 0, outcome.exception
    return openpyxl.load_workbook(io.BytesIO(outcome.stdout_bytes))


@pytest.fixture
def store(tmp_path):
    return publish(tmp_path, open_rows())


def test_the_workbook_has_samples_by_analytes_and_no_empty_column(store):
    book = opened(store)
    assert book.sheetnames == [
        "Results",
        "Open results",
        "Reporting limits",
        "Blanks and spikes",
        "Quality control",
        "Key",
    ]
    head, north, south = book["Results"].values
    assert head[6:] == ("NP\nµg/L", "Qual.", "OP\nµg/L", "Qual.", "BPA\nµg/L", "Qual.")
    assert north[:4] + north[6:] == ("N-1", "river", "no", "NORTH", 12.0, "Q ▲", "<14.2 ?", None, "3.14 ?", "J")
    assert south[6:] == (">80.2", "E H Q", "rejected", "R", "no data", "R")
    assert book["Results"]["G2"].number_format == "0.0"
    assert [book["Results"][cell].alignment.horizontal for cell in ("A1", "G1", "G2")] == [None, "right", "right"]
    assert book["Results"].print_title_cols == "$A:$A"
    assert list(book["Open results"].values)[1][2:] == (
        "OP",
        "<14.2 ?",
        0,
        14.2,
        10,
        "µg/L",
        "an interferent stands at its time",
    )
    assert [row[1] for row in book["Quality control"].values][1:] == [
        *["failed"] * 2,
        "not judged: no limit set",
        *["passed"] * 2,
    ]
    for sheet in book:
        assert all(any(value is not None for value in column[1:]) for column in zip(*sheet.values, strict=True))


def test_each_method_has_its_sheet_and_names_stay_text(tmp_path):
    publish(tmp_path, one_sample_rows(sample("=1+1", "007"), method="Water: [a/b]"), batch="a")
    store = publish(tmp_path, one_sample_rows(sample("<r>x</r>", "B"), method="Soil"), batch="b")
    store.approve("a", "analyst 1")
    water, soil = opened(store).worksheets[:2]
    assert (water.title, soil.title) == ("Results 1 Water   a b", "Results 2 Soil")
    assert [(cell.value, cell.data_type) for cell in water[2][:4]] == [
        (each, "s") for each in ("=1+1", "a", "yes", "007")
    ]
    assert soil["A2"].value == "<r>x</r>"
    assert opened(store, "workbook", "--site", "B").sheetnames == ["Results", "Reporting limits", "Key"]


def test_the_long_layouts_mark_an_open_result_and_the_command_says_how_many_there_are(store):
    outcome = invoke(store, "export", "results")
    assert "2 of 8 results" in outcome.stderr
    rows = list(csv.DictReader(io.StringIO(outcome.stdout)))
    assert [row["review_reason"] for row in rows if row["needs_review"] == "true"] == [
        "an interferent stands at its time"
    ] * 2

    sheet = opened(store, "xlsx")["results"]
    reported = next(column for column in sheet.columns if column[0].value == "reported")
    assert [cell.value for cell in reported if cell.fill.fill_type] == ["<14.2", "3.14"]
