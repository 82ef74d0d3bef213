"""Makes the sidebar from the links of index.md, so that the page stays plain Markdown."""

import re

SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"^- \[(.+?)\]\((.+?)\.md\)", re.MULTILINE)
ANY_LINK = re.compile(r"\]\((\w+)\.md\)")


def toctree(entries, caption=None):
    """A hidden table of contents, in MyST."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def add_contents(app, name, source):
    text = source[0]
    if name == "index":
        # Before the first section, so that the sidebar does not nest the pages under a heading.
        contents = "".join(
            toctree([f"{title} <{page}>" for title, page in LINK.findall(body)], caption)
            for caption, body in SECTION.findall(text)
        )
        source[0] = text.replace("\n## ", f"{contents}\n## ", 1)
    elif name == "speed/README":
        source[0] += toctree(dict.fromkeys(ANY_LINK.findall(text)))


def setup(app):
    app.connect("source-read", add_contents)
    return {"parallel_read_safe": True}
