"""The released interface may grow, and may not otherwise change."""

import json

import click
import pytest

from tests.released import interface
from tests.released.interface import breaks

FROZEN = json.loads(interface.FROZEN.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "part",
    [pytest.param(part, marks=[pytest.mark.slow] * (part == "r")) for part in interface.PARTS],
)
def test_nothing_released_is_broken(part):
    assert FROZEN[part]
    assert breaks(FROZEN[part], interface.PARTS[part]()) == []


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=0, *, c=2: 0, True),
        (lambda a, b=1, *, d=0, c=2: 0, True),
        (lambda a=0, b=1, *, c=2: 0, True),
        (lambda a, b=1: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda b=1, a=0, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1, *, c=3: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
    ],
)
def test_the_comparison_of_signatures(later, compatible):
    old, new = (
        {"f": {"parameters": interface.signature(function)}}
        for function in (lambda a, b=1, *, c=2: 0, later)
    )
    assert (not breaks(old, new)) == compatible


@pytest.mark.parametrize(
    ("aspect", "later", "compatible"),
    [
        ("bases", ["x", "a", "b"], True),
        ("bases", ["a"], False),
        ("fields", ["a", "b", "c"], True),
        ("fields", ["b", "a"], False),
        ("tuple", ["a", "b", "c"], False),
    ],
)
def test_the_comparison_of_classes(aspect, later, compatible):
    assert (not breaks({"C": {aspect: ["a", "b"]}}, {"C": {aspect: later}})) == compatible


def test_names_may_come_and_may_not_go():
    assert breaks({"a": {}, "b": {}}, {"b": {}, "c": {}}) == ["a is gone"]


def described(*more, flags=("-m", "--mode"), choices="ab", default="a"):
    mode = click.Option(flags, type=click.Choice(list(choices)), default=default)
    return interface.command_line(click.Command("c", params=[mode, *more]))


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (described(choices="cab"), True),
        (described(click.Option(["--new"])), True),
        (described(click.Argument(["new"], required=False)), True),
        (described(choices="a"), False),
        (described(default="b"), False),
        (described(flags=["--mode"]), False),
        (described(click.Option(["--new"], required=True)), False),
        (described(click.Argument(["new"])), False),
    ],
)
def test_the_comparison_of_commands(later, compatible):
    assert (not breaks(described(), later)) == compatible
