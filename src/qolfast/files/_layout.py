"""Where the utilities stand among the columns of the output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qolfast._input.wording import option
from qolfast.exceptions import DataError

_T = TypeVar("_T")


@dataclass(frozen=True)
class Layout:
    """The source's columns, with utilities over some of them and after the last."""

    own: Sequence[str]
    added: Sequence[str]
    replaced: dict[int, int]  # a position in ``own``, and the one in ``added`` that takes it

    @classmethod
    def of(cls, own: Sequence[str], added: Sequence[str], replace: bool) -> Layout:
        wanted = {name.casefold(): i for i, name in enumerate(added)} if replace else {}
        keys = [name.strip().casefold() for name in own]
        replaced = {at: wanted[key] for at, key in enumerate(keys) if key in wanted}
        for at in replaced:
            if keys.count(keys[at]) > 1:
                raise DataError(
                    f"several columns are called {own[at]!r}, so none is replaced. "
                    f"Name the new one with {option('name')}"
                )
        return cls(own, added, replaced)

    def appended(self, utilities: Sequence[_T]) -> list[_T]:
        """Of one thing for each utility, those that go after the source's columns."""
        return [item for i, item in enumerate(utilities) if i not in self.replaced.values()]

    def arrange(self, own: Callable[[int], _T], utilities: Sequence[_T]) -> list[_T]:
        """One thing for each column of the output. ``own`` gives that of a column that stays."""
        places = range(len(self.own))
        first = [utilities[self.replaced[i]] if i in self.replaced else own(i) for i in places]
        return first + self.appended(utilities)

    @property
    def names(self) -> list[str]:
        """A replaced column keeps its spelling, so that what refers to it still does."""
        return [*self.own, *self.appended(self.added)]
