import json
import os
import sys

import pytest

from riskplan.cli.main import main

COMPARE = ["compare", "fatigue-element", "-p", "do-nothing", "--set", "horizon=3", "--out", "out"]


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", buffering=1)


def exit_code(arguments, monkeypatch, folder, **streams):
    monkeypatch.chdir(folder)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        for name, stream in streams.items():
            patch.setattr(sys, name, stream)
        main(arguments)
    return stop.value.code or 0


@pytest.mark.parametrize("stream", [closed_pipe, lambda: None], ids=["pipe", "none"])
@pytest.mark.parametrize(
    ("arguments", "file"),
    [
        (COMPARE, "out/report.html"),
        ([*COMPARE, "--json"], "out/report.html"),
        (["train", "fatigue-element", "-p", "do-nothing", "--out", "plan"], "plan"),
        (["init"], "case.yaml"),
    ],
)
def test_closed_streams_lose_no_file(tmp_path, monkeypatch, stream, arguments, file):
    assert exit_code(arguments, monkeypatch, tmp_path, stdout=stream(), stderr=stream()) == 0
    assert (tmp_path / file).exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_to_a_full_disk_is_an_error_after_the_report(tmp_path, monkeypatch, capsys):
    with open("/dev/full", "w") as full:
        assert exit_code(COMPARE, monkeypatch, tmp_path, stdout=full) == 2
    assert "standard output cannot be written" in capsys.readouterr().err
    assert (tmp_path / "out" / "report.html").exists()


def test_the_result_is_printed_although_the_report_cannot_be_written(cli, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "tables").touch()
    code, output, messages = cli(*COMPARE, "--json")
    assert (code, json.loads(output)["results"][0]["planner"]) == (2, "do-nothing")
    assert "cannot be written" in messages
