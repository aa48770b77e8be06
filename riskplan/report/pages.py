"""A result as HTML, and as the files of a saved report."""

import base64
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import jinja2

from riskplan.report.layout import Layout, filled_tables
from riskplan.report.table import Table, printable

_PROVENANCE = (
    "resolved_case",
    "resolved_cases",
    "study",
    "overrides",
    "seed",
    "budget",
    "truth",
    "true_case",
    "versions",
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("riskplan.report"), autoescape=True, trim_blocks=True
)


class _Picture(NamedTuple):
    name: str
    caption: str
    after: str
    base64: str


def notebook_html(layout: Layout[Any]) -> str:
    tables = [table for table in filled_tables(layout) if table.brief]
    content = _TEMPLATES.get_template("notebook.html")
    return content.render(headline=layout.headline(), tables=tables, remarks=layout.remarks())


def report_files(layout: Layout[Any], data: Mapping[str, Any]) -> dict[str, str | bytes]:
    """Each file's content by its name within the report's folder. `data` is the result's JSON."""
    from riskplan.report.drawing import drawn

    tables = filled_tables(layout)
    files: dict[str, str | bytes] = {"result.json": json.dumps(data, allow_nan=False)}
    for table in tables:
        files |= _table_files(table)
    pictures = []
    for chart, svg, png in drawn(layout.figures):
        files |= {f"figures/{chart.name}.svg": svg, f"figures/{chart.name}.png": png}
        after = chart.after if any(table.name == chart.after for table in tables) else ""
        pictures.append(_Picture(chart.name, chart.caption, after, base64.b64encode(svg).decode()))
    further = layout.files()
    provenance = {key: data[key] for key in _PROVENANCE if data.get(key) is not None}
    files["report.html"] = _TEMPLATES.get_template("report.html").render(
        title=printable(layout.title),
        css=layout.css,
        headline=layout.headline(),
        tables=tables,
        remarks=layout.remarks(),
        pictures=pictures,
        further=list(further),
        provenance=json.dumps(provenance, indent=1, ensure_ascii=False),
    )
    return files | further


def _table_files(table: Table) -> dict[str, str | bytes]:
    csv = table.csv()
    return {
        # The byte-order mark makes spreadsheets read the file as UTF-8.
        f"tables/{table.name}.csv": csv if csv.isascii() else "\ufeff" + csv,
        f"tables/{table.name}.tex": table.latex(),
        f"tables/{table.name}.json": json.dumps(table.rows, indent=1),
    }
