import shutil
from dataclasses import replace

import pytest
from upath import UPath

from aliquot import process_batch
from aliquot.flows.launch import run_paths
from aliquot.reports import chromatograms
from aliquot.reports.stage import page_path, write_batch_reports
from aliquot.simulation import FieldSample, simulate_batch
from aliquot.store import Store
from support.batches import write, write_batch, write_trace
from support.browser import card, click, facts, headlines, rows, settle, tab, walk_all_views
from support.page_stores import FORMULA, MARKUP, made_batch, result
from support.publishing import publish_batch


def publish(folder, *batches):
    """The page of the last of the batches."""
    store = Store.create(folder / "store")
    for batch in batches:
        publish_batch(store, batch)
    return write_batch_reports(store, batches[-1].id, UPath(folder / "reports"))


@pytest.fixture
def soil_page(soil):
    folder, reports = soil
    return page_path(reports, folder.name)


@pytest.fixture
def stored(soil):
    folder, reports = soil
    return Store(reports.parent).open_batch(folder.name)


def test_a_click_leads_from_the_dashboard_to_a_batch_to_a_peak(visit, soil, stored):
    page = visit(soil[1] / "index.html")
    click(card(page, "Latest batches").get_by_role("link", name=stored.id))
    assert page.get_by_role("heading", level=1).inner_text() == stored.id
    tab(page, "Results")
    click(page.get_by_title("toluene in S-1"))

    expected = stored.results.set_index(["sample_id", "analyte"]).loc["S-1", "toluene"]
    peak = stored.peaks.set_index(["injection", "peak"]).loc[expected["injection"], "toluene"]
    assert page.locator(".reported").inner_text() == f"{expected['reported']} mg/kg"
    shown = card(page, f"toluene in {expected['injection']}")
    assert float(facts(shown)["Area"]) == pytest.approx(peak["area"], rel=1e-5)
    keys = shown.locator(".legend").first.inner_text()
    assert all(word in keys for word in ("m/z 91", "qualifier", "Standard", "Area"))
    shaded = shown.locator(".area path").bounding_box()
    start, end = (limit.locator("line").bounding_box()["x"] for limit in shown.get_by_role("slider").all())
    assert (shaded["x"], shaded["x"] + shaded["width"]) == pytest.approx((start, end), abs=2)
    assert shaded["height"] > 100

    assert (soil[1] / "batches" / page.get_by_role("link", name="Test report").get_attribute("href")).is_file()
    click(page.get_by_role("link", name="Dashboard"))
    assert page.url == (soil[1] / "index.html").as_uri()


def test_every_view_of_a_traced_batch_draws_and_names_stay_text(visit, soil_page):
    page = visit(soil_page)
    views = ["Attention", "Results", "Peaks", "Chromatograms", "Analyte", "Calibration", "Run", "Checks", "Manual"]
    assert walk_all_views(page) == [*views, "Details"]
    assert MARKUP in [cell for row in rows(card(page, "Run order")) for cell in row]
    assert page.locator("img").count() == 0


def test_the_grid_shows_each_stored_result_and_follows_the_arrow_keys(visit, soil_page, stored):
    def cell(row):
        return " ".join(filter(None, (row.reported, row.unit != "mg/kg" and row.unit, row.qualifiers.replace(",", ""))))

    page = visit(soil_page, "view=results&sample=S-1&analyte=benzene")
    grid = [row[1:] for row in rows(page.locator(".grid"))]
    samples = stored.results.groupby("sample_id", sort=False)
    assert grid == [[cell(row) for row in each.itertuples()] for _, each in samples]
    assert page.locator(".grid thead small").all_inner_texts() == ["mg/kg", "mg/kg", "sum · mg/kg"]
    assert "µg/L" in grid[0][0]  # the solvent blank, whose unit is not its column's

    page.locator(".grid [aria-current]").press("ArrowRight")
    order = list(stored.results["sample_id"].unique())
    for _ in range(order.index(FORMULA) - order.index("S-1")):
        page.keyboard.press("ArrowDown")
    letters = stored.results.set_index(["sample_id", "analyte"]).loc[(FORMULA, "toluene"), "qualifiers"].split(",")
    assert "U" in letters
    assert card(settle(page), f"toluene in {FORMULA}").locator(".cause > b").all_inner_texts() == letters
    assert page.evaluate("() => document.activeElement.ariaCurrent") == "true"


def test_one_analyte_is_drawn_in_every_injection_and_its_curve_with_residuals(visit, soil_page, stored):
    page = visit(soil_page, "view=analyte&peak=benzene")
    benzene = stored.peaks[stored.peaks["peak"] == "benzene"]
    assert page.locator(".tile .trace").count() == len(benzene)
    assert page.locator(".tile .area").count() == benzene["area"].count()

    curve = card(visit(soil_page, "view=calibration&curve=toluene"), "Calibration of toluene")
    points = stored.tables["calibration_points"].query("analyte == 'toluene'")
    assert [frame.locator("svg a").count() for frame in curve.locator(".frame").all()] == [len(points)] * 2
    errors = [float(row[5]) for row in rows(curve.locator("table").first)]
    assert errors == pytest.approx(list(points["error_pct"]), abs=0.051)


def test_a_large_batch_keeps_the_ions_around_its_peaks(visit, stored, tmp_path, monkeypatch):
    whole = publish(tmp_path / "whole", stored).stat().st_size
    monkeypatch.setattr(chromatograms, "WHOLE_TRACES_POINTS", 0)
    path = publish(tmp_path, stored)
    assert path.stat().st_size < whole
    page = visit(path, "view=results&sample=S-1&analyte=benzene")
    assert "qualifier" in page.locator(".legend").first.inner_text()
    assert page.get_by_role("slider").count() == 2


def test_the_page_opens_on_what_needs_attention_and_traces_each_letter(visit, tmp_path):
    faults = ["contaminated_blank", "late_extraction", "no_internal_standard"]
    batch = process_batch(
        simulate_batch(
            tmp_path / "b", "astm-d7065", file_format="peaks", samples=3, analytes=["OP", "BPA"], faults=faults
        ).folder
    )
    page = visit(publish(tmp_path, batch))
    failed = batch.checks[batch.checks["passed"].eq(False).fillna(False)]
    assert page.locator(".worklist a").count() == len(failed) + batch.results["needs_review"].sum()
    field = batch.results[batch.results["type"].isin(["sample", "duplicate"])]
    assert headlines(page)["rejected or no data"] == str((field["status"] == "rejected").sum())
    assert "sets R" in page.locator(".group .badge").filter(has_not_text="open").first.inner_text()
    page.keyboard.press("j")
    assert settle(page).locator(".worklist a").nth(1).get_attribute("aria-current") == "true"

    held = batch.results[batch.results["qualifiers"].str.contains("H")].iloc[0]
    tab(page, "Results")
    click(page.get_by_title(f"{held['analyte']} in {held['sample_id']}:").first)
    assert "peak table" in page.locator(".detail").inner_text()
    click(page.locator(".cause", has_text="Holding time").get_by_role("link"))
    assert facts(card(page, "Holding time to extraction"))["Limits"] == "≤ 28 days"
    assert "Chromatograms" not in walk_all_views(page)


def test_a_core_is_drawn_against_depth(visit, tmp_path):
    layers = [FieldSample(f"C-{depth}", "BAY", depth_cm=depth) for depth in (30, 5, 60)]
    made = simulate_batch(tmp_path / "b", "lab-tab", file_format="peaks", samples=layers, faults=["interference"])
    core = card(visit(publish(tmp_path, process_batch(made.folder)), "view=cores"), "Core BAY")
    assert core.get_by_role("heading", level=3).all_inner_texts() == ["LAB", "Interference error"]
    assert "Over the limit" in core.inner_text()
    tops = [core.locator(f'a[*|href$="sample=C-{cm}&analyte=LAB"]').last.bounding_box()["y"] for cm in (5, 30, 60)]
    assert (tops[1] - tops[0]) / (tops[2] - tops[0]) == pytest.approx(25 / 55, abs=0.01)


def test_a_borrowed_calibration_lends_its_standard_to_the_chromatogram(visit, soil, tmp_path):
    shutil.copytree(soil[0].parent, tmp_path, dirs_exist_ok=True)
    earlier = tmp_path / soil[0].name
    later = simulate_batch(
        tmp_path / "later", "iso-22155", analytes=["benzene", "toluene"], samples=1, calibration_from=earlier
    )
    assert run_paths([later.folder], tmp_path / "store", direct=True).ok
    page = visit(page_path(tmp_path / "store" / "reports", "later"), "view=results")
    assert f"of {soil[0].name}" in page.locator(".legend").first.inner_text()


def test_a_standard_of_other_compounds_is_not_laid_over_a_peak(visit, tmp_path):
    folder = write_batch(tmp_path / "june", 0.5, raw=True)
    write_trace(folder / "raw" / "other.csv", 50)
    write(folder / "samples.csv", (folder / "samples.csv").read_text() + "raw/other.csv,calibration,other,,\n")
    assert run_paths([folder], tmp_path / "store", direct=True).ok
    page = visit(page_path(tmp_path / "store" / "reports", "june"), "view=results&sample=S&analyte=benzene")
    assert "Standard std" in page.locator(".legend").first.inner_text()


def test_a_batch_without_standards_shows_its_peaks_and_its_unread_file(visit, tmp_path):
    folder = tmp_path / "bare"
    folder.mkdir()
    (folder / "method.toml").write_text('unit = "mg/L"\n[analytes.A]\nrt_min = 1.0\n', encoding="utf-8")
    (folder / "samples.csv").write_text("file,type\none.csv,sample\nempty.csv,sample\n", encoding="utf-8")
    trace = "".join(f"{i / 200},{100 * 2 ** -(((i - 200) / 5) ** 2) + i * 7 % 5 / 50}\n" for i in range(400))
    (folder / "one.csv").write_text(f"time (min),signal\n{trace}", encoding="utf-8")
    (folder / "empty.csv").touch()
    page = visit(publish(tmp_path, process_batch(folder)))
    assert "empty.csv" in page.locator(".detail .notice").inner_text()
    assert not {"Results", "Calibration"} & set(walk_all_views(page))
    assert rows(tab(page, "Peaks").locator(".grid"))[1][1] == "no data"


def test_a_value_never_reads_as_its_limit_and_an_unjudged_check_never_as_a_pass(visit, tmp_path):
    checks = [
        {"check": "lcs_recovery", "value": 120.004, "low": 60, "high": 120, "passed": False, "letter": "Q"},
        {"check": "surrogate_recovery", "value": 91.0, "not_judged": "no limit set"},
        {"check": "saturation", "value": 1, "high": 0, "passed": False, "letter": "J"},
    ]
    batch = made_batch("b", "2026-03-02", [{"sample_id": "S", "results": [result("NP", 1.5)]}], checks)
    page = visit(publish(tmp_path, batch), "view=checks")
    assert [row[1:] for row in rows(card(page, "Checks"))] == [
        ["✕ failed: Q", "120.004", "60 to 120"],
        ["✕ failed: J", "saturated", ""],
        ["– no limit set", "91", ""],
    ]
    listing = card(page, "Checks").locator(".scroll")
    faded = "(node) => getComputedStyle(node).maskImage !== 'none'"
    assert not listing.evaluate(faded)
    page.set_viewport_size({"width": 320, "height": 600})
    page.wait_for_function(faded, arg=listing.element_handle())


def test_the_page_states_the_approval_and_a_later_failure(visit, tmp_path):
    batch = made_batch(MARKUP, "2026-03-02", [{"sample_id": "S", "results": [result("NP", 1.5)]}])
    path = publish(tmp_path, batch)
    assert path.parent == UPath(tmp_path / "reports" / "batches")
    page = visit(path)
    assert "Draft" in page.locator(".identity").inner_text()
    assert "No result is open, no check failed" in page.locator("main").inner_text()

    store = Store(tmp_path / "store")
    store.approve(MARKUP, "<b>analyst 1</b>")
    store.record_failure(MARKUP, "samples.csv, row 3: the type is missing.")
    write_batch_reports(store, MARKUP, UPath(tmp_path / "reports"))
    page.reload()
    assert "Approved by <b>analyst 1</b>" in settle(page).locator(".identity").inner_text()
    assert "samples.csv, row 3" in page.locator(".notice.bad").inner_text()
    assert page.title() == f"{MARKUP} · Aliquot"


def test_results_can_be_read_without_scripts(chromium, soil_page, stored):
    page = chromium.new_page(java_script_enabled=False)
    page.goto(soil_page.as_uri())
    assert [row[2] for row in rows(page.locator("noscript"))[1:]] == list(stored.results["reported"])
    page.close()


def test_the_foreign_peaks_of_a_fit_are_drawn_beside_the_area(visit, stored, tmp_path):
    outlines = stored.tables["outlines"]
    later = [times + 0.03 for times in outlines["time_min"]]
    fitted = outlines.assign(fit_time_min=later, fit_baseline=outlines["baseline"], fit_foreign=outlines["top"])
    page = visit(
        publish(tmp_path, replace(stored, tables={**stored.tables, "outlines": fitted})),
        "view=results&sample=S-1&analyte=benzene",
    )
    own, foreign = (page.locator(f".{kind} path").bounding_box() for kind in ("area", "foreign"))
    assert foreign["x"] > own["x"] + 10 and foreign["height"] == pytest.approx(own["height"], abs=2)
    assert "Foreign peaks" in page.locator(".legend").first.inner_text()
