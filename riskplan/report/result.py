"""A result: plain data that can print, display and save itself."""

import base64
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riskplan.arrays import Array
from riskplan.errors import InputError
from riskplan.report.table import printable
from riskplan.report.tables import remarks_of, tables_of
from riskplan.storage import as_json, read_json, write_all
from riskplan.studies.results import RESULT_FORMAT

if TYPE_CHECKING:
    from rich.console import Console

    from riskplan.evaluation.planning import Plan

_PROVENANCE = ("resolved_case", "resolved_cases", "study", "overrides", "seed", "budget", "truth", "versions")


def _rendered(template: str, **values: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("riskplan.report"), autoescape=True, trim_blocks=True
    )
    return environment.get_template(template).render(**values)


class Result:
    """`data` is what `--json` prints, and `result[key]` looks into it. `plans` are those of a comparison."""

    def __init__(
        self, data: dict[str, Any], plans: "list[Plan] | None" = None, views: Callable[[], Any] | None = None
    ) -> None:
        self.data: dict[str, Any] = as_json(data)
        self.plans, self._views = plans or [], views

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The main table, as `pandas.DataFrame` takes it."""
        return tables_of(self.data)[0].rows

    def to_json(self) -> str:
        return json.dumps(self.data, allow_nan=False)

    @property
    def _title(self) -> str:
        return printable(
            ": ".join(filter(None, [self.data.get("case"), self.data.get("title")]))
            or "Our figures beside the papers'"
        )

    def _print(self, console: "Console") -> None:
        from rich.text import Text

        console.print(Text(self._title, "bold"))
        for table in (table for table in tables_of(self.data) if table.brief):
            console.print(Text(f"\n{printable(table.title)}", "bold"), *table.terminal(console.width))
            for note in table.notes:
                console.print(Text(printable(note), "dim"), soft_wrap=True)
        for number, (kind, text) in enumerate(remarks_of(self.data)):
            line = "\n" * (number == 0) + "Warning: " * (kind == "warning") + printable(text)
            console.print(Text(line, "yellow" if kind == "warning" else ""), soft_wrap=True)

    def __repr__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        self._print(Console(file=text, width=130, force_jupyter=False, color_system=None))
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def _repr_html_(self) -> str:
        tables = [table for table in tables_of(self.data) if table.brief]
        # A notebook would read dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore '
            f'mathjax_ignore">{_rendered("tables.html", tables=tables, remarks=remarks_of(self.data))}</div>'
        )

    def save(self, folder: str | Path) -> Path:
        """Write report.html, result.json, figures/ and tables/. Returns the path of the report."""
        from riskplan.report.figures import figures_of

        if self._views:
            self.data["views"], self._views = as_json(self._views()), None
        tables, figures = tables_of(self.data), figures_of(self.data)
        files: dict[str, str | bytes] = {"result.json": self.to_json()}
        for table in tables:
            # The byte-order mark makes spreadsheets read the file as UTF-8.
            forms = {
                "csv": "\ufeff" * (not table.csv().isascii()) + table.csv(),
                "tex": table.latex(),
                "json": json.dumps(table.rows, indent=1),
            }
            files |= {f"tables/{table.name}.{suffix}": content for suffix, content in forms.items()}
        for name, _, svg, png in figures:
            files |= {f"figures/{name}.svg": svg, f"figures/{name}.png": png}
        provenance = {key: self.data[key] for key in _PROVENANCE if self.data.get(key) is not None}
        files["report.html"] = _rendered(
            "report.html",
            title=self._title,
            tables=tables,
            remarks=remarks_of(self.data),
            figures=[(name, caption, base64.b64encode(svg).decode()) for name, caption, svg, _ in figures],
            provenance=json.dumps(provenance, indent=1, ensure_ascii=False),
        )
        write_all({Path(folder) / name: content for name, content in files.items()})
        return Path(folder) / "report.html"


class Score(Result):
    """The result of evaluating one policy."""

    @property
    def cost(self) -> float:
        return self["results"][0]["cost"]

    @property
    def stderr(self) -> float:
        return self["results"][0]["stderr"]

    @property
    def exact(self) -> bool:
        return self["results"][0]["exact"]

    @property
    def breakdown(self) -> dict[str, float]:
        return self["results"][0]["breakdown"]

    @property
    def by_period(self) -> dict[str, Array]:
        """The expected number of campaigns, inspections, repairs and failures in each period."""
        return {name: np.array(values) for name, values in self["results"][0]["by_period"].items()}

    @property
    def reliability_index(self) -> Array:
        """Infinite in a period without risk."""
        return np.array(
            [np.inf if beta is None else beta for beta in self["results"][0]["reliability_index"]]
        )


def load_result(path: str | Path) -> Result:
    """A saved result, from its folder or its JSON file."""
    path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    data = read_json(path, "result", RESULT_FORMAT)
    try:
        tables_of(data)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error}); compute it again") from error
    return Result(data)
