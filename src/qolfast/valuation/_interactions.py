"""Interaction terms of an additive model, from the way that users write them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast._input.instruments import Instrument
from qolfast.exceptions import UsageError

MOST = "MOST"


@dataclass(frozen=True)
class Interaction:
    """A term of the value-set format. `when` gives levels by the dimension's position."""

    name: str
    form: str
    when: dict[int, list[int]]

    def column(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.float64]:
        if self.form == "product":
            return np.asarray((levels[:, list(self.when)] - 1.0).prod(axis=1))
        count = sum(np.isin(levels[:, j], chosen) * 1.0 for j, chosen in self.when.items())
        return np.asarray(count >= (1 if self.form == "any" else len(self.when)), dtype=np.float64)

    def term(self, instrument: Instrument, decrement: float) -> dict[str, Any]:
        when = {instrument.dimensions[j]: list(chosen) for j, chosen in self.when.items()}
        where = {"dimensions": list(when)} if self.form == "product" else {"when": when}
        return {"name": self.name, "decrement": decrement, **where, "form": self.form}


def read_interactions(
    instrument: Instrument, given: str | Iterable[str] | None, most: bool = False
) -> tuple[Interaction, ...]:
    texts = [given] if isinstance(given, str) else list(() if given is None else given)
    terms = [_read(instrument, str(text)) for text in [MOST] * bool(most) + texts]
    return tuple({term.name: term for term in terms}.values())


def _read(instrument: Instrument, text: str) -> Interaction:
    if text.strip().upper() == MOST:
        return Interaction(MOST, "any", {j: [n] for j, n in enumerate(instrument.levels)})
    joint = "|" if "|" in text else ":"
    parts = [_part(instrument, text, part.strip()) for part in text.split(joint)]
    when, with_levels = dict(sorted(parts)), {bool(chosen) for _, chosen in parts}
    if len(when) < max(2, len(parts)):
        raise UsageError(f"the interaction {text!r} must join different dimensions, as in a2:b3")
    if with_levels != {True} and (with_levels != {False} or joint == "|"):
        raise UsageError(f"the interaction {text!r} needs levels for each of its dimensions")
    name = joint.join(instrument.dimensions[j] + "".join(map(str, k)) for j, k in when.items())
    form = "any" if joint == "|" else "all" if True in with_levels else "product"
    return Interaction(name, form, when)


def _part(instrument: Instrument, text: str, part: str) -> tuple[int, list[int]]:
    """A dimension's position, and the levels written after its name."""
    for end in range(len(part), len(part.rstrip("0123456789")) - 1, -1):
        if name := instrument.dimension(part[:end]):
            j, levels = instrument.dimensions.index(name), sorted(set(map(int, part[end:])))
            if levels and not 2 <= levels[0] <= levels[-1] <= instrument.levels[j]:
                raise UsageError(
                    f"the interaction {text!r}: {name} takes levels 2 to {instrument.levels[j]}"
                )
            return j, levels
    raise UsageError(
        f"the interaction {text!r}: {part!r} is not one of {', '.join(instrument.dimensions)}, "
        "with or without levels"
    )
