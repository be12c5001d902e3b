"""Runs CTest's programs and the end-to-end modules, several at once, and counts their tests.

Usage: run_tests.py BUILD_DIRECTORY [NAME...]
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import unittest
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

END_TO_END = Path(__file__).resolve().parent.parent / "tests" / "e2e"
PROGRAM_TIMEOUT_SECONDS = 900


@dataclass(frozen=True)
class Suite:
    name: str
    path: Path
    arguments: tuple[str, ...] = ()


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)
    details: str = ""
    seconds: float = 0


def summary(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[kind]} {kind}" for kind in ("passed", "failed", "skipped"))


def read_catch_report(report: Path) -> Outcome:
    outcome = Outcome()
    for case in ElementTree.parse(report).iter("TestCase"):
        if case.find("OverallResult[@success='true']") is None:
            outcome.counts["failed"] += 1
            outcome.details += ElementTree.tostring(case, encoding="unicode")
        # Catch2 2 cannot skip, so a test says WARN("skipped: why") and returns.
        elif any("skipped" in (note.text or "").lower() for note in case.iter("Warning")):
            outcome.counts["skipped"] += 1
        else:
            outcome.counts["passed"] += 1
    return outcome


def run_program(program: Path) -> Outcome:
    with tempfile.NamedTemporaryFile(suffix=".xml") as report:
        try:
            run = subprocess.run(
                [str(program), "--reporter", "xml", "--out", report.name],
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace",
                timeout=PROGRAM_TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired as error:
            return Outcome(Counter(failed=1), str(error))
        try:
            outcome = read_catch_report(Path(report.name))
        except ElementTree.ParseError:
            outcome = Outcome(Counter(failed=1))
    if run.returncode != 0:
        outcome.counts["failed"] = max(outcome.counts["failed"], 1)
        outcome.details += f"{run.stdout}\n{program} exited with {run.returncode}\n"
    return outcome


def run_command(command: list[str]) -> Outcome:
    """One test, which passes if it exits with 0."""
    try:
        run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                             errors="replace", timeout=PROGRAM_TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired as error:
        return Outcome(Counter(failed=1), f"{error}\n")
    if run.returncode == 0:
        return Outcome(Counter(passed=1))
    return Outcome(Counter(failed=1), run.stdout)


def run_module(module: Path) -> Outcome:
    log = io.StringIO()
    tests = unittest.TestLoader().discover(str(module.parent), pattern=module.name)
    result = unittest.TextTestRunner(stream=log).run(tests)
    # Each failed subtest has an entry of its own.
    failed = len({getattr(test, "test_case", test).id()
                  for test, _ in result.failures + result.errors})
    skipped = len(result.skipped)
    passed = max(result.testsRun - failed - skipped, 0)
    return Outcome(Counter(passed=passed, failed=failed, skipped=skipped),
                   log.getvalue() if failed else "")


def run_suite(suite: Suite) -> Outcome:
    start = time.monotonic()
    if suite.path.suffix == ".py":
        outcome = run_module(suite.path)
    elif suite.path.name.endswith("_test"):
        outcome = run_program(suite.path)
    else:
        outcome = run_command([str(suite.path), *suite.arguments])
    outcome.seconds = time.monotonic() - start
    return outcome


def find_suites(build: Path) -> list[Suite]:
    listing = subprocess.check_output(["ctest", "--show-only=json-v1"], cwd=build)
    programs = [Suite(test["name"], Path(test["command"][0]), tuple(test["command"][1:]))
                for test in json.loads(listing)["tests"]]
    return programs + [Suite(file.name, file) for file in sorted(END_TO_END.glob("test_*.py"))]


def main() -> int:
    build, names = Path(sys.argv[1]).resolve(), sys.argv[2:]
    os.environ["THEMISDB_BINARY"] = str(build / "themisdb")
    suites = [suite for suite in find_suites(build)
              if not names or any(name in suite.name for name in names)]
    total: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        runs = {pool.submit(run_suite, suite): suite for suite in suites}
        for run in as_completed(runs):
            outcome = run.result()
            total.update(outcome.counts)
            print(f"{outcome.details}{runs[run].name} ({outcome.seconds:.1f} s): "
                  f"{summary(outcome.counts)}", flush=True)
    print(summary(total))
    return 1 if total["failed"] or not suites else 0


if __name__ == "__main__":
    sys.exit(main())
