"""Generates the reference: from the docstrings, from the commands and from the value sets.

Each page in reference/ has a marker. What follows it is for readers of the plain Markdown, and the
build replaces it. The pages below those are written to reference/generated/, which git ignores.
"""

import inspect
from collections import Counter
from importlib import import_module

import click

import qolfast as qf
from qolfast._catalogue import catalogue
from qolfast._catalogue.countries import COUNTRIES
from qolfast._cli import main

MARKER = "<!-- generated -->"
PACKAGES = sorted({*qf._PACKAGES, "exceptions"})
MODULES = ["qolfast", *(f"qolfast.{name}" for name in PACKAGES)]


def title(text, rule):
    return f"{text}\n{rule * len(text)}\n"


def is_exception(found):
    return inspect.isclass(found) and issubclass(found, Exception)


def module_page(name):
    """A summary of the module's public names, and then each in full."""
    module = import_module(name)
    found = {member: getattr(module, member) for member in sorted(module.__all__, key=str.lower)}
    summary, entries = [], []
    for member, value in found.items():
        if inspect.ismodule(value) or (is_exception(value) and name != "qolfast.exceptions"):
            continue
        if is_exception(value):
            entries.append(f".. autoexception:: {member}\n   :members:\n   :show-inheritance:\n")
        elif inspect.isclass(value):
            entries.append(f".. autoclass:: {member}\n   :members:\n")
            if any(base in found.values() for base in value.__bases__):
                entries[-1] += "   :show-inheritance:\n"
            elif not issubclass(value, tuple):
                entries[-1] += "   :inherited-members:\n"
        elif callable(value):
            entries.append(f".. autofunction:: {member}\n")
        else:
            entries.append(f".. py:data:: {member}\n   :value: {value!r}\n")
            continue
        summary.append(f"   {member}")
    table = "\n".join([".. autosummary::", "   :signatures: none", "", *summary, ""])
    return "\n".join([title(name, "="), f".. automodule:: {name}\n", table, *entries])


def command_page(name):
    return f".. click:: qolfast._cli.{name}:command\n   :prog: qolfast {name}\n   :nested: full\n"


def commands():
    context = click.Context(main)
    return {name: main.get_command(context, name) for name in main.list_commands(context)}


def write_pages(app):
    pages = {name: module_page(name) for name in MODULES}
    pages |= {f"command-{name}": command_page(name) for name in commands()}
    folder = app.srcdir / "reference" / "generated"
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        if stale.stem not in pages:
            stale.unlink()
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def table(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def contents(kind, described):
    """A table of the generated pages, which also go in the sidebar."""
    rows = [[f"{{doc}}`generated/{page}`", text] for page, text in described.items()]
    pages = "".join(f"generated/{page}\n" for page in described)
    return f"{table([kind, 'For'], rows)}\n```{{toctree}}\n:hidden:\n\n{pages}```\n"


def python_contents():
    docs = {name: inspect.getdoc(import_module(name)) for name in MODULES}
    return contents("Module", {name: doc.splitlines()[0] for name, doc in docs.items()})


def command_contents():
    helps = {f"command-{name}": each.get_short_help_str(200) for name, each in commands().items()}
    return contents("Command", helps)


def topic(text):
    return text.partition(":")[0]


def remarks(entry):
    """The topics of a set's cautions, then how it was checked and what its draws come from."""
    found = [f"**{topic(line)}.**" for line in (entry["cautions"] or "").splitlines()]
    if entry["kind"] == "own":
        found.append(f"Check: {topic(entry['checked']).lower()}.")
    if entry["uncertainty"]:
        found.append(f"Draws: {entry['uncertainty']}.")
    return " ".join(found)


def study(entry):
    text = ", ".join(str(part) for part in (entry["year"], entry["method"]) if part)
    return f"[{text}](<https://doi.org/{entry['doi']}>)" if entry["doi"] else text


COLUMNS = {
    "Id": lambda entry: f"`{entry['id']}`",
    "Country": lambda entry: COUNTRIES[entry["id"].split("-")[1]],
    "Study": study,
    "Least": lambda entry: f"{entry['min']:.3f}".replace("-", "\N{MINUS SIGN}"),
    "Remarks": remarks,
}


def set_table(entries, without=None):
    columns = [name for name in COLUMNS if name != without]
    return table(columns, [[COLUMNS[name](entry) for name in columns] for entry in entries])


def value_set_tables():
    """The published sets by instrument. The builder's own folders of sets stay out."""
    sets = qf.value_sets()
    sets = sets[sets["id"].isin(catalogue.ids())].astype(object)
    entries = sets.where(sets.notna(), None).to_dict("records")
    parts = [f"There are {len(entries)} ids. Least is a set's lowest utility. Cautions are bold."]
    own = Counter(entry["instrument"] for entry in entries if entry["kind"] == "own")
    for instrument, _ in own.most_common():
        group = [entry for entry in entries if entry["instrument"] == instrument]
        parts += [f"## {instrument}", set_table(each for each in group if each["kind"] == "own")]
        if mapped := [each for each in group if each["kind"] != "own"]:
            parts += [f"### Crosswalks for {instrument} answers", set_table(mapped, "Study")]
    return "\n\n".join(parts)


GENERATED = {
    "reference/python": python_contents,
    "reference/commands": command_contents,
    "reference/value-sets": value_set_tables,
}


def fill_marker(app, name, source):
    if name in GENERATED:
        source[0] = source[0][: source[0].index(MARKER)] + GENERATED[name]()


def set_dashes(app, what, name, found, options, lines):
    """Napoleon puts two hyphens after a parameter's name, and counts on smart quotes."""
    lines[:] = [line.replace(" -- ", " \N{EN DASH} ") for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", set_dashes, priority=900)
    app.connect("builder-inited", write_pages)
    app.connect("source-read", fill_marker)
    app.connect("env-get-outdated", lambda *_: list(GENERATED))
    return {"parallel_read_safe": True}
