"""Runs a whole process, and gives its time, peak memory and output."""
import csv
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("SOJOURN", str(ROOT / "target/release/sojourn"))


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str
    log: str

    def value(self, measure: str) -> float:
        """The last value of a measure in Sojourn's CSV."""
        return [float(row["value"]) for row in csv.DictReader(self.output.splitlines()) if row["measure"] == measure][-1]

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


def run(*command: object) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=log,
                                   env={**os.environ, "SOJOURN_TIMINGS": "1"})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        log.seek(0)
        if status:
            sys.exit(f"{command} failed: {log.read()}")
        return Run(seconds, usage.ru_maxrss / 1024, output.read(), log.read())


def sojourn(*arguments: object) -> Run:
    """The median of three runs, or one run if it takes over 20 s."""
    runs = [run(PROGRAM, *arguments)]
    if runs[0].seconds < 20:
        runs += [run(PROGRAM, *arguments), run(PROGRAM, *arguments)]
    return sorted(runs, key=lambda it: it.seconds)[len(runs) // 2]


def timings(log: str, work: str) -> list[float]:
    return [float(seconds) for seconds in re.findall(rf"timing: (\S+) s {work}", log)]


def agree(value: float, other: float, within: float) -> None:
    if not abs(value - other) <= within * max(1, abs(other)):
        sys.exit(f"the values differ: {value} and {other}")
