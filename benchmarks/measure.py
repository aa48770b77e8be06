"""Figures against their targets, and the time and memory of a fresh process."""

import json
import os
import re
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool | None:
        if self.at_most is not None:
            return self.value <= self.at_most
        return None if self.at_least is None else self.value >= self.at_least

    def __str__(self) -> str:
        target = f"≤ {self.at_most:g}" if self.at_most is not None else f"≥ {self.at_least or 0:g}"
        verdict = "" if self.met is None else f" (target {target}: {'met' if self.met else 'MISSED'})"
        return f"{self.name}: {self.value:.5g}{verdict} {self.detail}".rstrip()


def selected(names: Iterable[str], options: Namespace) -> list[str]:
    return [name for name in names if re.search(options.only, name)]


def cost_of(row: dict[str, Any]) -> str:
    return f"{row['cost']:.5g} ± {row['stderr']:.2g}"


def precision(name: str, row: dict[str, Any]) -> list[Figure]:
    """A figure only if the standard error is too large."""
    figure = Figure(f"{name}, standard error in %", 100 * row["stderr"] / row["cost"], at_most=0.5)
    return [] if figure.met else [figure]


def run(*arguments: object, **environment: str) -> tuple[float, float, Any]:
    """Seconds, peak megabytes, and the JSON or text that a riskplan command printed."""
    command = [sys.executable, "-m", "riskplan", *map(str, arguments)]
    started = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(command)}")
    return (
        time.perf_counter() - started,
        usage.ru_maxrss / 1024,
        json.loads(output) if "--json" in command else output,
    )
