"""Draws the chart of docs/speed/README.md from the figures that the other pages there record."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

PAGES = Path(__file__).parent.parent / "docs" / "speed"
CHART = PAGES.parent / "images" / "speed.svg"


class Work(NamedTuple):
    """A line of the chart: a column of a recorded table, in the rows that match ``rows``."""

    label: str
    page: str
    table: str
    rows: str
    column: str
    target: float
    at_most: bool = False

    def cells(self) -> list[str]:
        text = (PAGES / f"{self.page}.md").read_text(encoding="utf-8")
        table = re.search(rf"^### {re.escape(self.table)}.*\n\n((?:\|.*\n)+)", text, re.MULTILINE)
        if table is None:
            raise LookupError(f"{self.page}.md has no table {self.table!r}")
        header, _, *rows = table[1].splitlines()
        (at,) = (i for i, name in enumerate(header.split("|")) if self.column in name)
        rows = [row for row in rows if " alone |" not in row]  # a floor, not a result
        cells = [row.split("|")[at].strip() for row in rows if re.search(self.rows, row)]
        if not cells:
            raise LookupError(f"{self.page}.md has no row {self.rows!r} in {self.table!r}")
        return cells

    def margin(self, cell: str) -> float:
        """The result over its target, turned so that above 1 is better."""
        return self.target / number(cell) if self.at_most else number(cell) / self.target


GAPS = ("scoring", "Gaps in")
ENGINES = ("engines", "Mean utility")
WORK = [
    Work("Gaps as a code: time over clean rows", *GAPS, "missing code", "Time over", 2, True),
    Work("Gaps as nulls: time over clean rows", *GAPS, "null", "Time over", 2, True),
    Work("Gaps as NaN: time over clean rows", *GAPS, "NaN", "Time over", 1.3, True),
    Work("Gaps as NaN: speed over Numba", *GAPS, "NaN", "Numba", 2.5),
    Work("A set for each row: time over one set", "scoring", "A value set", "", "Time", 3, True),
    Work("Clean int8: share of the memory limit", "scoring", "Clean int8", "", "limit", 70),
    Work(
        "Parquet to Parquet: speed over Polars", "files", "File to", "Parquet|gaps", "Polars", 1.5
    ),
    Work("Spark: speed over its own SQL", *ENGINES, r"Spark \|", "speed", 0.8),
    Work("DuckDB: speed over its own SQL", *ENGINES, "DuckDB", "speed", 0.8),
    Work("Polars: speed over its gather", *ENGINES, "gather", "speed", 1.5),
    Work("QALYs, 1,000 draws: time over one", "simulation", "A cohort's", "", "Over one", 3, True),
    Work("QALYs by cycle: speed over NumPy", "simulation", "QALYs cycle", "", "NumPy", 5),
]


def figure(cell: str) -> str:
    return cell.split()[0]


def number(cell: str) -> float:
    return float(figure(cell).rstrip("x%").replace(",", ""))


def caption(work: Work) -> str:
    """The range of the recorded figures, and their target."""
    ordered = [figure(cell) for cell in sorted(work.cells(), key=number)]
    span = " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))
    return f"{span} ({'≤' if work.at_most else '≥'} {work.target:g}{span[-1]})"


def draw(path: Path = CHART) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    # Text stays text, and the same figures give the same bytes.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "qolfast"}):
        chart = Figure(figsize=(9, 4.8), layout="constrained")
        axes = chart.subplots()
        points = [
            (work.margin(c), y, "miss" in c) for y, work in enumerate(WORK) for c in work.cells()
        ]
        for missed, label, colour, marker in [
            (False, "met", "#1f6fb4", "o"),
            (True, "missed", "#d2600f", "X"),
        ]:
            x, y = ([point[i] for point in points if point[2] == missed] for i in (0, 1))
            axes.scatter(x, y, s=45, c=colour, marker=marker, alpha=0.8, label=label, zorder=3)
        axes.axvline(1, color="#444444", linewidth=1)
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(lambda x, _: "target" if x == 1 else f"{x:g}x")
        axes.set_xlabel("Result against its target; right is better")
        axes.set_yticks(range(len(WORK)), [work.label for work in WORK])
        axes.invert_yaxis()
        axes.grid(axis="y", color="#e4e4e4")
        axes.spines[["left", "right", "top"]].set_visible(False)
        right = axes.secondary_yaxis("right")
        right.set_yticks(range(len(WORK)), [caption(work) for work in WORK])
        right.spines["right"].set_visible(False)
        for each in (axes, right):
            each.tick_params(axis="y", length=0)
        chart.legend(loc="outside upper center", ncols=2, frameon=False)
        chart.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


if __name__ == "__main__":
    draw()
