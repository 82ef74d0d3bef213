"""Runs the named suites, or all: one for each page in docs/speed."""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks import chart
from benchmarks.harness import Report

PAGES = Path(__file__).parent.parent / "docs" / "speed"


def main() -> None:
    known = sorted(page.stem for page in PAGES.glob("*.md") if page.stem != "README")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(known))
    parser.add_argument("--record", action="store_true", help="rewrite the figures in docs/speed")
    arguments = parser.parse_args()
    for suite in set(arguments.suites) - set(known):
        parser.error(f"no suite {suite!r}; there are {', '.join(known)}")
    for suite in arguments.suites or known:
        print(f"\n## {suite}")
        report = Report()
        import_module(f"benchmarks.{suite}").run(report)
        if arguments.record:
            report.record(PAGES / f"{suite}.md")
    if arguments.record:
        chart.draw()


if __name__ == "__main__":
    main()
