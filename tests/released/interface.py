"""Describes the public interface, and finds what a later one breaks of an earlier one.

Run as a script at a release, this rewrites interface.json from the qolfast that it imports.
Entries are named as a user reaches them, so private code may move: a private class is known by
what returns it, as in ``qolfast.valuation.split_eqvt().tto``.
"""

import ast
import contextlib
import dataclasses
import functools
import importlib
import inspect
import json
import re
import subprocess
import sys
import tempfile
import textwrap
import types
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import click
import flask

import qolfast

FROZEN = Path(__file__).with_name("interface.json")
R_PACKAGE = Path(__file__).parents[2] / "r-bridge"
PACKAGES = ("analysis", "files", "mapping", "paprika", "population", "rbridge", "valuation")
PACKAGES += ("exceptions",)  # last, since a class with several names is known by its first
# Users are handed these. Their constructors take private types.
HANDED_OUT = {"Distribution", "Draws", "Fit", "MultiplicativeFit", "Tally", "ValueSet"}
# Lists that may gain items anywhere.
GROWING = {"bases", "choices", "methods"}
R_FORMALS = r"""
package <- commandArgs(TRUE)
namespace <- parseNamespaceFile(basename(package), dirname(package))
defined <- list()
for (file in list.files(file.path(package, "R"), full.names = TRUE)) {
  for (line in parse(file, keep.source = FALSE)) {
    if (is.call(line) && identical(line[[1]], as.name("<-"))) {
      defined[[deparse1(line[[2]])]] <- line[[3]]
    }
  }
}
methods <- paste(namespace$S3methods[, 1], namespace$S3methods[, 2], sep = ".")
for (name in c(namespace$exports, methods)) {
  stopifnot(identical(defined[[name]][[1]], as.name("function")))
  defaults <- vapply(as.list(defined[[name]][[2]]), deparse1, "")
  writeLines(paste(c(name, rbind(names(defaults), defaults)), collapse = "\t"))
}
"""


def parameter(name, kind, default=None):
    """``default`` is source text, or None for a parameter that has none."""
    return {"name": name, "kind": kind, "default": default}


def signature(function, bound=False):
    found = [
        parameter(p.name, p.kind.name.lower(), None if p.default is p.empty else repr(p.default))
        for p in inspect.signature(function).parameters.values()
    ]
    return found[1:] if bound else found


def is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.partition(".")[0] == "qolfast"


def attributes(cls):
    """The annotation, if any, of each name that the class has or that it sets on ``self``."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys(vars(base), "")
        for method in filter(inspect.isfunction, vars(base).values()):
            if inspect.unwrap(method).__code__.co_filename != inspect.getfile(base):
                continue  # written by dataclass or namedtuple
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method)))):
                match node:
                    case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                        found.setdefault(node.attr, "")
        found |= inspect.get_annotations(base)
    return {name: note for name, note in found.items() if not name.startswith("_")}


def protocols(cls):
    """The operations, such as ``len``, that the class supports."""
    names = ("__call__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__")
    return [name for name in names if any(name in vars(base) for base in cls.__mro__)]


def python():
    modules = [qolfast, *(importlib.import_module(f"qolfast.{name}") for name in PACKAGES)]
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    classes = {thing: path for path, thing in reversed(public.items()) if inspect.isclass(thing)}
    found = {"qolfast.__version__": {"is": "attribute"}} if qolfast.__version__ else {}

    def follow(path, annotation, module, seen):
        for word in re.findall(r"\w+", str(annotation)):
            cls = getattr(sys.modules[module], word, None)
            if is_ours(cls) and cls not in classes and cls not in seen:
                add_class(path, cls, seen)

    def add_function(path, function, seen, bound=False):
        found[path] = {"is": "function", "parameters": signature(function, bound)}
        returned = inspect.signature(function).return_annotation
        follow(f"{path}()", returned, function.__module__, seen)

    def add_class(path, cls, seen=()):
        seen = (*seen, cls)
        entry = found[path] = {"is": "class", "methods": protocols(cls)}
        entry["bases"] = sorted(
            classes.get(base, base.__name__)
            for base in cls.__mro__[1:-1]
            if base in classes or base.__module__ == "builtins"
        )
        if dataclasses.is_dataclass(cls):
            entry["fields"] = [f.name for f in dataclasses.fields(cls) if f.name[0] != "_"]
        elif hasattr(cls, "_fields"):  # cannot grow, since callers unpack it
            entry["tuple"] = list(cls._fields)
        own = inspect.isfunction(cls.__init__) or inspect.isfunction(cls.__new__)
        if own and cls in classes and cls.__name__ not in HANDED_OUT:
            entry["parameters"] = signature(cls)
        for name, annotation in attributes(cls).items():
            member, where = inspect.getattr_static(cls, name, None), f"{path}.{name}"
            if isinstance(member, classmethod | staticmethod):
                add_function(where, getattr(cls, name), seen)
                found[where]["on_class"] = True
            elif isinstance(member, types.MethodDescriptorType):  # compiled, with no signature
                found[where] = {"is": "function"}
            elif callable(member):
                add_function(where, member, seen, bound=True)
            else:
                found[where] = {"is": "attribute"}
                if getter := getattr(member, "fget", None) or getattr(member, "func", None):
                    annotation = inspect.signature(getter).return_annotation
                follow(where, annotation, (getter or cls).__module__, seen)

    for path, thing in public.items():
        if inspect.ismodule(thing):
            found[path] = {"is": "module"}
        elif inspect.isclass(thing):
            add_class(path, thing)
        elif callable(thing):
            add_function(path, thing, ())
        else:
            found[path] = {"is": "constant", "value": repr(thing)}
    return found


@functools.cache
def console_script():
    (script,) = entry_points(group="console_scripts", name="qolfast")
    return script.load()


def command_line(command=None, path="qolfast", parent=None):
    command = command or console_script()
    context = click.Context(command, parent, **command.context_settings)
    found, arguments, required = {}, [], []
    for each in command.get_params(context):
        info = each.to_info_dict()
        default = bool(info["default"]) if info.get("is_flag") else info["default"]
        entry = {"default": repr(default), "nargs": each.nargs, "multiple": each.multiple}
        if isinstance(each.type, click.Choice):
            entry["choices"] = list(each.type.choices)
        if isinstance(each, click.Argument):
            kind = "positional_only" if each.nargs == 1 else f"{each.nargs} values"
            arguments.append(parameter(each.name, kind, None if each.required else repr(default)))
            found[f"{path} <{each.name}>"] = entry
        else:
            for flag in (*each.opts, *each.secondary_opts):
                found[f"{path} {flag}"] = {**entry, "is_flag": each.is_flag}
            required += each.opts if each.required else []
    found[path] = {"parameters": arguments, "required": sorted(required)}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            found |= command_line(command.get_command(context, name), f"{path} {name}", context)
    return found


def routes():
    """Those of the application that `qolfast survey serve` makes, stopped before it listens."""

    class Stopped(BaseException):
        pass

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(
            flask.Flask, "__init__", autospec=True, side_effect=flask.Flask.__init__
        ) as made,
        mock.patch("waitress.adjustments.Adjustments.__init__", side_effect=Stopped),
    ):
        database = str(Path(folder, "survey.sqlite"))
        with contextlib.suppress(Stopped):
            console_script()(["survey", "serve", "--database", database], standalone_mode=False)
    return {
        f"{method} {re.sub('<.*?>', '<>', rule.rule)}": {}
        for rule in made.call_args.args[0].url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }


def value_sets():
    ids = qolfast.value_sets()["id"]
    return {id: {"instrument": qolfast.value_set(id).instrument.name} for id in ids}


def r():
    command = ["Rscript", "-", R_PACKAGE]
    listing = subprocess.check_output(command, input=R_FORMALS, text=True, timeout=120)
    found = {}
    for line in listing.splitlines():
        function, *cells = line.split("\t")
        formals, kind = [], "positional_or_keyword"
        for name, default in zip(cells[::2], cells[1::2], strict=True):
            formals.append(parameter(name, kind, default or None))
            if name == "...":
                formals[-1]["kind"], kind = "var_positional", "keyword_only"
        found[function] = {"parameters": formals}
    return found


PARTS = {part.__name__: part for part in (python, command_line, routes, value_sets, r)}


def parameters_fit(old, new):
    """Whether every call that suited ``old`` means the same to ``new``."""
    now = {p["name"]: p for p in new}
    names = [p["name"] for p in old]
    if [name for name in now if name in names] != names:
        return False
    for position, before in enumerate(old):
        after = now[before["name"]]
        if after["kind"] != before["kind"] or before["default"] not in (None, after["default"]):
            return False
        if before["kind"] not in ("keyword_only", "var_keyword") and new[position] is not after:
            return False
    added = [p for p in new if p["name"] not in names]
    return all(p["default"] is not None or p["kind"].startswith("var_") for p in added)


def fits(aspect, old, new):
    if new is None:
        return False
    if aspect == "parameters":
        return parameters_fit(old, new)
    if aspect == "fields":
        return new[: len(old)] == old
    if aspect == "required":
        return set(new) <= set(old)
    return set(old) <= set(new) if aspect in GROWING else old == new


def breaks(old, new):
    """A line for each thing in the description ``old`` that ``new`` no longer honours."""
    return [f"{name} is gone" for name in old if name not in new] + [
        f"{name}, {aspect}: was {before}, is {new[name].get(aspect)}"
        for name in old
        if name in new
        for aspect, before in old[name].items()
        if not fits(aspect, before, new[name].get(aspect))
    ]


def as_text(description):
    """JSON with an entry a line, so that a diff names what changed."""
    parts = []
    for part, entries in description.items():
        lines = (f"  {json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
        parts.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    FROZEN.write_text(as_text({name: part() for name, part in PARTS.items()}), encoding="utf-8")
