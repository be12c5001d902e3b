"""Documents in ThemisDB, PostgreSQL and Redis, side by side.

Each server has one core and its client another. They take turns, and the medians are compared.
"""

import argparse
import contextlib
import statistics
import tempfile
from pathlib import Path

import chart
from common import Rate, Report, harness, wait_until_quiet
from contenders import Data, PostgresContender, RedisContender, ThemisContender

# The work in the order in which it runs, and by how much ThemisDB should beat each peer at it.
BARS = {"bulk_import": {"PostgreSQL": 1.2},
        "point_read": {"PostgreSQL": 3, "Redis": 1.2},
        "indexed_query": {"PostgreSQL": 2},
        "unindexed_count": {"PostgreSQL": 3},
        "durable_upsert": {"PostgreSQL": 2}}
OURS, DEBIAN, ONE, PLAIN = "ThemisDB", "with Debian's RocksDB", "on one target", "without blobs"


def start_contenders(stack, data, options):
    def themis(binary=harness.BINARY, disks=3, **more):
        return ThemisContender(stack, data, options, binary, disks, **more)

    contenders = {OURS: themis(), "PostgreSQL": PostgresContender(stack, data, options),
                  "Redis": RedisContender(stack, data, options)}
    if not options.quick:
        contenders[ONE] = themis(disks=1)
        contenders[PLAIN] = themis(disks=1, tracking=False)
        if options.debian_build:
            contenders[DEBIAN] = themis(options.debian_build)
    return contenders


def by_turns(contenders, work, rounds):
    turns = {name: [] for name, contender in contenders.items() if hasattr(contender, work)}
    # A first round that does not count fills the caches.
    for _ in range(rounds + (work != "bulk_import")):
        for name, rates in turns.items():
            wait_until_quiet()
            rates.append(getattr(contenders[name], work)())
    return {name: Rate(*map(statistics.median, zip(*rates[-rounds:])))
            for name, rates in turns.items()}


def compare(count, options, report):
    """Gives a bar of the chart for each piece of work and peer."""
    bars = []
    with contextlib.ExitStack() as stack:
        data = Data(count, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        contenders = start_contenders(stack, data, options)
        for work, targets in BARS.items():
            wanted = work in options.work
            if wanted or work == "bulk_import":
                rates = by_turns(contenders, work, options.rounds if wanted else 1)
            if work == "bulk_import":
                for contender in contenders.values():
                    contender.prepare()
            if not wanted:
                continue
            title = work.replace("_", " ").capitalize()
            print(f"\n{title}, {count:,} documents")
            for name, rate in rates.items():
                report.figure(f"  {name}", rate.per_second,
                              f"a second, {1e6 / rate.per_cpu_second:,.1f} µs of processor time")
            for peer, target in targets.items():
                ratio = rates[OURS].per_second / rates[peer].per_second
                report.at_least(f"  {OURS} / {peer}", ratio, target)
                bars.append(chart.Bar(f"{title} / {peer}", ratio, target))
            if PLAIN in rates:
                report.at_least(f"  {ONE} / {PLAIN}",
                                rates[ONE].per_second / rates[PLAIN].per_second, 0.9)
    return bars


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, nargs="+", default=[200_000, 2_000_000])
    parser.add_argument("--work", nargs="+", choices=BARS, default=list(BARS))
    parser.add_argument("--seconds", type=int, default=2, help="of each turn")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--memory-mb", type=int, default=3072, help="of each server")
    parser.add_argument("--debian-build", help="a server that is linked with Debian's RocksDB")
    parser.add_argument("--quick", action="store_true", help="only one ThemisDB")
    parser.add_argument("--chart", type=Path, default=harness.ROOT / "build" / "performance.svg")
    options = parser.parse_args()

    report = Report()
    panels = {f"{count:,} documents": compare(count, options, report)
              for count in options.documents}
    options.chart.write_text(chart.draw(panels))
    print(f"\nThe chart is in {options.chart}")
    report.finish()


if __name__ == "__main__":
    main()
