"""The examples and the manual's snippets run as written, and the public interface stays as it is."""

import inspect
import re
import runpy
import shlex
import shutil

import pytest
import typer

import riskplan
from riskplan.cli.main import app
from riskplan.evaluation.planning import PLANNERS, find_planner
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_snippets_run(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {"__name__": "snippet"}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line)
            status, _, messages = cli(*arguments)
            assert (program, status) == ("riskplan", 0), messages


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in re.findall(r"\]\(([^)#:]+)(#([^)]*))?\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_examples_run(script, tmp_path, monkeypatch, capsys):
    if "`rl` extra" in script.read_text("utf-8"):
        pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"[0-9] (±|exact)", capsys.readouterr().out)
    assert len(script.read_text("utf-8").splitlines()) < 60


def public_surface():
    for name in riskplan.__all__:
        thing = getattr(riskplan, name)
        if inspect.isfunction(thing) or name == "GenericPlans":
            signature = inspect.signature(thing)
            # A default that is a function has no stable text.
            plain = [
                p.replace(
                    annotation=p.empty,
                    default=... if callable(p.default) and p.default is not p.empty else p.default,
                )
                for p in signature.parameters.values()
            ]
            name += str(inspect.Signature(plain))
        yield name
    for name, command in typer.main.get_command(app).commands.items():
        yield f"riskplan {name} {' '.join(sorted(flag for each in command.params for flag in each.opts))}"
    for name in PLANNERS:
        if name not in PLANNERS.registered():
            yield f"planner {name} {' '.join(find_planner(name).parameters)}".strip()
    yield from (f"case {name}" for name in riskplan.cases())


def test_the_public_interface_is_pinned():
    assert list(public_surface()) == (SAMPLES / "api.txt").read_text().splitlines()
