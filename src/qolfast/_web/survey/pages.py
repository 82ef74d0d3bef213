"""What each page's template is given."""

from collections.abc import Mapping
from typing import Any

from qolfast._web.survey.store import Page
from qolfast._web.survey.study import StudyFile


def content(study: StudyFile, page: Page) -> tuple[str, dict[str, Any]]:
    """Return the page's template and its variables."""
    # A repeat tests consistency only if it cannot be told from a new trade-off.
    stage = "tradeoff" if page.stage == "repeat" else page.stage
    words = study.words
    variables: dict[str, Any] = {
        "stage": stage,
        "heading": words["title" if stage == "consent" else f"{stage}_title"],
        "lead": words.get(stage),
        "progress": round(100 * page.progress),
        "fields": study.forms.get(stage, ()),
    }
    for side in ("left", "right"):
        variables[side] = _lines(study, page.shown.get(side, {}))
    if "weights" in page.shown:
        variables["bars"] = _bars(study, page.shown["weights"])
    own_template = stage in ("consent", "tradeoff", "dead", "finished")
    return f"{stage if own_template else 'form'}.html", variables


def _lines(study: StudyFile, levels: Mapping[str, int]) -> list[dict[str, Any]]:
    return [
        {
            "dimension": name,
            "label": entry["label"],
            "level": levels[name],
            "levels": len(entry["levels"]),
            "text": entry["levels"][levels[name] - 1],
        }
        for name, entry in study.document["dimensions"].items()
        if name in levels
    ]


def _bars(study: StudyFile, weights: Mapping[str, list[float]]) -> list[dict[str, Any]]:
    """A bar for each dimension, longest first. The best level's weight is its importance."""
    percents = {name: round(100 * levels[0], 1) for name, levels in weights.items()}
    order = sorted(percents.values(), reverse=True)
    return [
        {
            "dimension": name,
            "label": study.document["dimensions"][name]["label"],
            "percent": f"{percent:.1f}",
            "length": f"{100 * percent / order[0]:.1f}",
            # Ties share a rank: Sullivan et al. (2020) found that unmarked ones read as mistakes.
            "rank": f"{order.index(percent) + 1}{'=' if order.count(percent) > 1 else ''}",
        }
        for name, percent in sorted(percents.items(), key=lambda item: -item[1])
    ]
