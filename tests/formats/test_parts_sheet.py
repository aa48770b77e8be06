"""A spreadsheet of parts: its units, its columns, and what a workbook can hide."""

from datetime import date

import openpyxl
import pytest
from openpyxl.styles import PatternFill

import riskplan
from riskplan.model.problems.build import build
from tests.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("error::riskplan.InputWarning")
CASE = riskplan.load_case(SAMPLES / "system-v1.yaml")


@pytest.fixture
def parts(tmp_path):
    def parts(content, **changes):
        path = tmp_path / "parts"
        if isinstance(content, str):
            path.write_text(content, "utf-8")
        else:
            content.parent.save(path)
        return riskplan.load_case(CASE, {"system.components": str(path)} | changes).system.components

    return parts


def sheet_of(*rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


@pytest.mark.parametrize(
    ("heading", "cell", "own_unit"),
    [
        ("", "30", "k€"),
        ("(k€)", "30", "k€"),
        ("(€)", "30000", "k€"),
        ("(M€)", "0.03", "k€"),
        ("[EUR]", "30 000", "k€"),
        ("in TEUR", "30", "k€"),
        ("(€m)", "0.03", "k€"),
        ("", "€30000", "k€"),
        ("", "€ 30k", "k€"),
        ("", "0.03 Mio. €", "k€"),
        (",currency", "30000,EUR", "k€"),
        ("(£'000)", "0.03", "GBP"),
        ("(kr per repair)", "3e7", "MNOK"),
        ("(US$)", "30", "$"),
        ("(Man-Days)", "30", "man-days"),
    ],
)
def test_a_price_is_converted_to_the_cases_unit(parts, heading, cell, own_unit):
    (part,) = parts(f"name,repair cost {heading}\na,{cell}", **{"costs.unit": own_unit})
    assert part.repair_cost == 30


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("repair cost ($)", "30", "not the currency of costs.unit"),
        ("repair cost", "30 kNOK", "not the currency"),
        ("repair cost (hours)", "30", "cannot be converted"),
        ("repair cost (mm)", "30", "cannot be converted"),
        ("repair cost", "30%", "cannot be converted"),
        ("repair cost (k€)", "€30", "both € and k€"),
        ("repair cost", "<30", "not the bound"),
        ("fdf (years)", "30", "no unit of a plain number"),
        ("inspections", "good + bad", "unknown inspection 'bad'"),
        ("group", "#REF!", "error value"),
    ],
)
def test_what_cannot_be_converted_is_refused(parts, heading, cell, message):
    with pytest.raises(riskplan.InputError, match=f"row 2: .*{message}"):
        parts(f"name,{heading}\na,{cell}")


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("fatigue life (cycles)", "1e7", "no unit of time"),
        ("fatigue life", "<5", "could be any shorter"),
        ("installed", "21", "no calendar year"),
        ("installed", "unknown", "installed"),
        ("installed", "#N/A", "error value"),
        ("installed", "2050", "after the horizon"),
        ("thickness", "12/16", "thickness"),
        ("thickness", "0", "thickness"),
        ("thickness", "1e-9", "does not fit its law"),
        ("repairs", "2", "unknown repair"),
        ("acceptance limit", "ALARP", "must be a number"),
    ],
)
def test_a_cell_that_the_first_release_passed_over_only_warns(parts, heading, cell, message):
    sheet = f"name,{heading}\na,{cell}\nb,{cell}\nc,"
    with pytest.warns(riskplan.InputWarning, match=f"row 2: .*{message}.* For a, b, .* counts as blank"):
        assert [part.model_dump(exclude_defaults=True) for part in parts(sheet)] == [
            {"name": n} for n in "abc"
        ]
    with pytest.raises(riskplan.InputError, match=f"row 2: .*{message}"):
        parts(sheet, **{"system.types": {"node": {}}})


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("name,installer\na,Smith", "not used; did you mean 'installed'"),
        ("name,repair date\na,2021-01-01", "'repair date' is not used"),
        ("name,wall thickness,nominal thickness\na,19,20", "neither is used"),
        ("name,installed\na,\n,from the drawings", "row 3: has no name"),
    ],
)
def test_a_heading_or_row_that_the_first_release_passed_over_only_warns(parts, sheet, message):
    with pytest.warns(riskplan.InputWarning, match=message):
        assert [part.model_dump(exclude_defaults=True) for part in parts(sheet)] == [{"name": "a"}]


def test_a_part_installed_before_the_start_is_taken_as_new_with_a_warning(tmp_path):
    def cost(year):
        (tmp_path / "parts.csv").write_text(f"name,installed\na,{year}\nb,2020")
        case = riskplan.load_case(CASE, {"system.components": str(tmp_path / "parts.csv")})
        assert list(build(case).rules.first_period) == [1, 1]
        return riskplan.evaluate(case, riskplan.plan(case, "do-nothing"), episodes=50).cost

    with pytest.warns(riskplan.InputWarning, match=r"taken as new .* understates their risk: a \(1999\)\."):
        older = cost(1999)
    assert older == cost(2020)


def test_prices_with_units_in_a_case_without_one(parts):
    with pytest.warns(riskplan.InputWarning, match="set costs.unit"):
        assert parts("name,repair cost (€)\na,30", **{"costs.unit": ""})[0].repair_cost == 30
    with pytest.warns(riskplan.InputWarning), pytest.raises(riskplan.InputError, match="other prices are in"):
        parts("name,repair cost (€),failure cost (M€)\na,30,1", **{"costs.unit": ""})
    with pytest.warns(riskplan.InputWarning, match="a unit in a title is not read"):
        parts("All costs in EUR\nname,repair cost\na,30")


def test_every_column_of_a_part(parts):
    changes = {
        "system.types": {"node": {"repairs": {"grind": {"cost": 1}, "weld": {"cost": 9}}}},
        "acceptance.classes": {"high": 1e-4},
    }
    (part,) = parts(
        "Name;Techniques;Repairs;Type;Fatigue life (months);Thickness [in];Year of installation;"
        "Consequence class;Annual failure rate (%/yr);Redundancy (%)\n"
        "a;Good, poor;grind / weld;NODE;540;1,5;2021-06-01;High;0,1;20",
        **changes,
    )
    assert part.model_dump(exclude_defaults=True) == {
        "name": "a",
        "type": "node",
        "inspections": ("good", "poor"),
        "repairs": ("grind", "weld"),
        "fatigue_life": 45,
        "thickness": 38.1,
        "installed": 2021,
        "consequence": "high",
        "annual_failure_rate": 0.001,
        "redundancy": 0.2,
    }


def test_columns_that_the_case_has_no_use_for_only_warn(parts):
    with pytest.warns(riskplan.InputWarning) as told:
        (part,) = parts("name,type,consequence,fdf,fatigue life,model year\na,butt weld,high,2,40,2020")
    assert part.model_dump(exclude_defaults=True) == {"name": "a", "fdf": 2}
    assert len(told) == 4


def test_a_cell_merged_down_holds_for_each_row(parts):
    sheet = sheet_of(["Platform 7"], ["name", "group", "repair cost"], ["a", "deck", 7], ["b"], ["c", "legs"])
    for block in ("A1:C1", "B3:B4", "C3:C9"):
        sheet.merge_cells(block)
    assert [(part.group, part.repair_cost) for part in parts(sheet)] == [
        ("deck", 7),
        ("deck", 7),
        ("legs", 7),
    ]
    sheet["A12"] = "Topsides"
    sheet.merge_cells("A12:C12")
    with pytest.raises(riskplan.InputError, match="row 12: 'Topsides' is merged across the column 'group'"):
        parts(sheet)


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "error value"), ("=B2", "never calculated")])
def test_a_broken_formula_is_no_name(parts, cell, message):
    with pytest.raises(riskplan.InputError, match=f"row 3: unknown name '{cell}'.* {message}"):
        parts(sheet_of(["name", "note"], ["a", cell], [cell]))


def test_colour_does_not_count_towards_the_limits(parts):
    sheet = sheet_of(["name"], ["a"])
    for place in ("XFD1", "A1048576"):
        sheet[place].fill = PatternFill("solid", "FFFF00")
    assert len(parts(sheet)) == 1
    sheet["XFD1"] = "x"
    with pytest.raises(riskplan.InputError, match="past the limit"):
        parts(sheet)


def test_what_is_hidden_is_read_and_told(parts):
    sheet = sheet_of(["name", "fdf"], ["a", 1], ["b", 2])
    sheet.row_dimensions[3].hidden = True
    sheet.column_dimensions["B"].hidden = True
    with pytest.warns(riskplan.InputWarning) as told:
        assert [part.fdf for part in parts(sheet)] == [1, 2]
    assert "hidden rows are read too (3)" in str(told[0].message)
    assert "hidden column 'fdf'" in str(told[1].message)


@pytest.mark.parametrize(
    ("column", "value", "number_format", "expected"),
    [
        ("name", 7, "000", "007"),
        ("group", 1.1, "0.00", "1.10"),
        ("group", 1.125, "0.00", "1.125"),
        ("repair_cost", 30000, "#,##0.00\\ [$€-407];[Red]-#,##0.00", 30),
        ("repair_cost", 30000, '#,##0, "k€"', 30),
        ("repair_cost", 30, "#,##0.00_);(#,##0.00)", 30),
        ("thickness", 2.5, '0.0 "cm"', 25),
        ("redundancy", 0.07, "0%", 0.07),
        ("installed", date(2022, 3, 4), "yyyy", 2022),
    ],
)
def test_a_number_format_is_part_of_the_cell(parts, column, value, number_format, expected):
    cells = {"name": "a"} | {column: value}
    sheet = sheet_of(list(cells), list(cells.values()))
    sheet.cell(2, len(cells)).number_format = number_format
    assert getattr(parts(sheet)[0], column) == expected


def test_a_row_of_units_is_told_from_a_part_named_like_one(parts):
    assert [part.name for part in parts("group,name\n,M\n,A")] == ["M", "A"]
    (part,) = parts("name,fdf,thickness,repair cost （€）\n-,-,cm,\na,2,２.５,500")
    assert (part.fdf, part.thickness, part.repair_cost) == (2, 25, 0.5)
