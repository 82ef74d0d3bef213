"""What each page shows and takes."""

from dataclasses import replace

from qolfast._web.survey.fields import Field
from qolfast._web.survey.methods.method import View
from qolfast._web.survey.records import ENDINGS, Position
from qolfast._web.survey.study import StudyFile


def view(study: StudyFile, at: Position) -> View:
    wording, page = study.wording(at.entry.language), at.page
    words = wording.words
    if page.stage == "consent":
        found = View("consent.html", {"heading": words["title"]}, choices=("agree",))
        if study.fieldwork.interviewers and at.entry.interviewer is None:
            names = tuple((name, name) for name in study.fieldwork.interviewers)
            field = Field("interviewer", words["interviewer"], "choice", names, True)
            found = replace(found, fields=(field,))
    else:
        template = "ending.html" if page.stage in ENDINGS else "form.html"
        plain = View(template, fields=wording.forms.get(page.stage, ()))
        found = study.method.view(page, wording, plain)
    stage = found.variables.get("stage", page.stage)
    usual = {
        "stage": stage,
        "heading": words.get(f"{stage}_title"),
        "lead": words.get(stage),
        "progress": round(100 * page.progress),
        "fields": found.fields,
    }
    return replace(found, variables={**usual, **found.variables})
