"""Links a function or command that a page mentions in backticks to its entry in the reference."""

import re
from collections import defaultdict

from docutils import nodes
from sphinx.util.nodes import make_refnode

NAME = re.compile(r"([\w.]+)(\(.*\))?")
INSTANCES = {"qf": "qolfast", "vs": "ValueSet", "draws": "Draws"}


def python_targets(env):
    """Each entry under every ending of its dotted name that no other entry has."""
    by_ending = defaultdict(set)
    for name, entry in env.domains["py"].objects.items():
        if entry.aliased or entry.objtype == "module":
            continue
        parts = name.split(".")
        # A plain word, such as `score`, may as well be an option or a column.
        alone = entry.objtype in {"class", "exception"} or (
            entry.objtype == "function" and "_" in parts[-1] and len(parts) > 2
        )
        for start in range(len(parts) if alone else len(parts) - 1):
            by_ending[".".join(parts[start:])].add((entry.docname, entry.node_id))
    return {ending: found.pop() for ending, found in by_ending.items() if len(found) == 1}


def find_target(text, targets, env):
    if text.startswith("qolfast "):
        words = text.split()
        page = f"reference/generated/command-{words[1]}"
        if page in env.found_docs:
            return page, "-".join(words[:3]) if words[1] in {"fit", "survey"} else ""
    elif match := NAME.fullmatch(text):
        first, dot, rest = match[1].partition(".")
        return targets.get(INSTANCES.get(first, first) + dot + rest if dot else first)
    return None


def link_mentions(app, tree, page):
    if page == "r":  # R's functions have R's help
        return
    targets = python_targets(app.env)
    for node in list(tree.findall(nodes.literal)):
        if isinstance(node.parent, nodes.reference | nodes.title | nodes.inline):
            continue
        if target := find_target(node.astext(), targets, app.env):
            node.replace_self(make_refnode(app.builder, page, *target, node.deepcopy()))


def setup(app):
    app.connect("doctree-resolved", link_mentions)
    return {"parallel_read_safe": True}
