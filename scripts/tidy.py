"""Runs clang-tidy quickly.

Usage: tidy.py BUILD_DIRECTORY FILE...

Nearly all of clang-tidy's time goes on library headers. So the files of one layer are checked
together as one translation unit, and a file that passed is remembered by its content and that of
the project headers it includes. Headers are checked through the files that include them.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONFIG = ROOT / ".clang-tidy"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "themisdb-tidy"
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)
# One finding with its notes and quoted source, up to the next.
FINDING = re.compile(r"^(/[^:\n]+):\d+:\d+: error: .*?(?=^/[^:\n]+:\d+:\d+: error: |\Z)",
                     re.MULTILINE | re.DOTALL)

Flags = tuple[str, ...]


@functools.cache
def direct_includes(file: Path) -> list[Path]:
    named = (ROOT / name for name in INCLUDE.findall(file.read_text()))
    return [header for header in named if header.is_file()]


def with_includes(file: Path) -> list[Path]:
    files = [file]
    for each in files:
        files += [header for header in direct_includes(each) if header not in files]
    return files


@functools.cache
def tool_version() -> bytes:
    return subprocess.check_output(["clang-tidy", "--version"]).splitlines()[0]


def pass_marker(file: Path, flags: Flags) -> Path:
    digest = hashlib.sha256(tool_version() + " ".join(flags).replace(str(ROOT), "").encode())
    for part in [CONFIG, *with_includes(file)]:
        digest.update(part.read_bytes())
    return CACHE / digest.hexdigest()


def flags_by_file(build: Path) -> dict[Path, Flags]:
    commands = json.loads((build / "compile_commands.json").read_text())
    flags = {}
    for entry in commands:
        words = shlex.split(entry["command"])
        # Compiler warnings are the build's job.
        flags[Path(entry["file"]).resolve()] = tuple(
            word for word in words[1:words.index("-o")] if not word.startswith("-W"))
    return flags


def run_tidy(files: list[Path], flags: Flags) -> subprocess.CompletedProcess[str]:
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as unit:
        unit.writelines(f'#include "{file}"\n' for file in files)
        unit.flush()
        return subprocess.run(
            ["clang-tidy", "--quiet", f"--config-file={CONFIG}", f"--header-filter=^{ROOT}/",
             unit.name, "--", *flags, "-w", "-ferror-limit=0"],
            capture_output=True, text=True, errors="replace")


def check(files: list[Path], flags: Flags) -> list[str]:
    """Gives the findings in these files, and remembers the files that have none."""
    if not files:
        return []
    run = run_tidy(files, flags)
    findings = [(Path(match[1]), match[0]) for match in FINDING.finditer(run.stdout)]
    if run.returncode != 0 and not findings:
        return [run.stdout + run.stderr]

    # Two files may use one private name, and then do not compile together.
    broken = {path for path, text in findings if "[clang-diagnostic-error]" in text}
    again: list[Path] = []
    if broken and len(files) > 1:
        again = [file for file in files if file in broken]
        if not broken <= set(files) or again == files:
            half = len(files) // 2
            return check(files[:half], flags) + check(files[half:], flags)

    faulty = {path for path, _ in findings}
    for file in files:
        if not faulty.intersection(with_includes(file)) and (not broken or again):
            pass_marker(file, flags).touch()
    return [text for path, text in findings if path not in again] + check(again, flags)


def main() -> int:
    wanted = {Path(name).resolve() for name in sys.argv[2:]}
    CACHE.mkdir(parents=True, exist_ok=True)
    batches: defaultdict[tuple[Flags, Path], list[Path]] = defaultdict(list)
    for file, flags in sorted(flags_by_file(Path(sys.argv[1])).items()):
        if file in wanted and not pass_marker(file, flags).exists():
            batches[flags, Path(*file.parent.relative_to(ROOT).parts[:2])].append(file)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(check, batches.values(), [flags for flags, _ in batches])
        findings = sorted({finding for result in results for finding in result})
    print("".join(findings), end="")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
