"""Fails if two files define a type of the same name outside an anonymous namespace.

The project has one namespace. Two such types compile and link without complaint, and then share
their inline members and destructors. It relies on clang-format's layout.
"""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ANONYMOUS = re.compile(r"^namespace \{$.*?^\}  // namespace$", re.MULTILINE | re.DOTALL)
DEFINITION = re.compile(
    r"^(?:class|struct|union|enum(?: class)?) (?:\[\[\w+\]\] )?(\w+)(?: final)?(?: :[^;{]*)? \{",
    re.MULTILINE)


def main() -> int:
    files = subprocess.check_output(
        ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.h", "*.cc"], text=True)
    places: defaultdict[str, set[str]] = defaultdict(set)
    for file in files.splitlines():
        if Path(file).exists():
            for name in DEFINITION.findall(ANONYMOUS.sub("", Path(file).read_text())):
                places[name].add(file)
    clashes = {name: sorted(found) for name, found in places.items() if len(found) > 1}
    for name, found in clashes.items():
        print(f"error: {name} is defined in {' and '.join(found)}; rename one")
    return 1 if clashes else 0


if __name__ == "__main__":
    sys.exit(main())
