import csv
import json
import shutil

import pytest

import riskplan
from riskplan.studies.reproduce import papers
from tests.support import SAMPLES

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]", "50%_a&b", "$x^$\x1b[31m"]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A report of each kind. The advice is on components with awkward names."""
    folder = tmp_path_factory.mktemp("reports")
    case = riskplan.load_case(
        SAMPLES / "system-v1.yaml",
        {"title": NAMES[0], "system.components": [{"name": name} for name in NAMES]},
    )
    (folder / "record.csv").write_text("period,component,event,outcome\n2,=1+1,inspection,detected\n")
    results = {
        "advise": riskplan.advise(case, folder / "record.csv", "campaign:interval=2,count=2", episodes=20),
        "compare": riskplan.compare(
            SAMPLES / "component-v1.yaml", ["periodic", "pbvi:rounds=2"], episodes=100, budget=2
        ),
        "voi": riskplan.voi(case, fdfs=[1]),
        "reproduce": riskplan.reproduce("luque-straub"),
    }
    for name, result in results.items():
        result.save(folder / name)
    return folder, results


def test_a_report_has_every_form_and_reads_back(reports):
    folder, results = reports
    figures = ["cost-split", "one-life", "periods", "policy-map", "progress", "reliability", "tuning"]
    assert sorted(path.name for path in (folder / "compare/figures").iterdir()) == [
        f"{name}.{kind}" for name in figures for kind in ("png", "svg")
    ]
    with (folder / "compare/tables/comparison.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["cost"]) for row in csv.DictReader(file)] == [
            row["cost"] for row in results["compare"].rows
        ]
    assert json.loads((folder / "compare/tables/comparison.json").read_text()) == results["compare"].rows
    for name, result in results.items():
        assert riskplan.load_result(folder / name).data == result.data
        assert "numpy" in result["versions"] and "seed" in result.data and "<table" in result._repr_html_()
    assert results["compare"]["resolved_case"]["costs"]["failure"] == 100


def test_names_stay_text_in_the_terminal_csv_latex_and_notebook(reports):
    folder, results = reports
    terminal, latex = str(results["advise"]), (folder / "advise/tables/advice.tex").read_text()
    assert all(name in terminal for name in NAMES[:4]) and "\x1b" not in terminal
    with (folder / "advise/tables/advice.csv").open() as file:
        assert {row["name"] for row in csv.DictReader(file)} == {"'=1+1", *NAMES} - {"=1+1"}
    assert all(text in latex for text in (r"50\%\_a\&b", r"\textless{}script\textgreater{}", "{[}bold{]}"))
    assert "<script>" not in results["advise"]._repr_html_()


def test_reports_in_a_browser(reports):
    playwright = pytest.importorskip("playwright.sync_api")
    executable = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if executable is None:
        pytest.skip("needs Chromium on PATH")
    folder, results = reports
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        ).new_page()
        troubles = []
        page.on("dialog", troubles.append)
        page.on("console", troubles.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url),
        )
        for name in reversed(results):
            page.goto((folder / name / "report.html").as_uri())
            assert page.evaluate(
                "document.images.length > 0 && [...document.images].every(i => i.naturalWidth > 100)"
            )
            assert page.evaluate("document.scripts.length === 0 && document.body.scrollWidth <= innerWidth")
        assert set(NAMES[:4]) <= set(page.locator("#advice td").all_inner_texts())
        assert troubles == []


def test_reproduce_sets_our_figure_beside_each_row(reports):
    rows = reports[1]["reproduce"].rows
    assert [row["paper"] for row in rows] == [row["paper"] for row in papers()["luque-straub"]["rows"]]
    assert rows[3]["difference"] == pytest.approx(13.335 / 13.97 - 1, abs=1e-3)


def test_the_zayas_findings_and_frame_are_drawn(tmp_path):
    smaller = {
        "horizon": 12,
        "system.factors.states": 2,
        "tuning.campaign": {"interval": [10], "threshold": [1e-3], "count": [2, 4], "eta": [0, 1]},
    }
    result = riskplan.reproduce("zayas-frame", overrides=smaller, episodes=5)
    result.save(tmp_path)
    assert len(result["papers"][0]["grids"][0]["points"]) == 4 and "Assumed: the service life" in str(result)
    riskplan.compare(riskplan.load_case("zayas-frame", smaller), ["do-nothing"], episodes=5).save(tmp_path)
    assert {"frame.png", "zayas-frame-grid.png", "zayas-frame-split.png"} <= {
        path.name for path in (tmp_path / "figures").iterdir()
    }
