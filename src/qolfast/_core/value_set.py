"""A value set, and finding one by id or path."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Mapping
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from qolfast._catalogue import catalogue, storage
from qolfast._catalogue.definition import Definition, plain, read_definition
from qolfast._catalogue.tables import compile_tables
from qolfast._core.engines import is_lazy, score_lazy
from qolfast._core.output import score_plainly
from qolfast._core.selection import Listed
from qolfast._input.audit import valid_levels
from qolfast._input.codes import levels_at
from qolfast._input.coding import Coding
from qolfast._input.complaints import wrong_length
from qolfast._input.instruments import Instrument
from qolfast._input.numbering import as_answers, direction
from qolfast._input.reading import read_states
from qolfast._kernels.tables import Scalar, Tables
from qolfast._system.memory import check_fits
from qolfast._system.threads import share_work
from qolfast.exceptions import UsageError, ValueSetError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from qolfast._catalogue.cautions import Caution
    from qolfast._core.distribution import Distribution
    from qolfast._core.draws import Draws
    from qolfast._kernels.nested import NestedTables

_VALUES_GRAIN = 250_000
_CELLS_FOR_ONE_THREAD = 3_000_000


class ValueSet(Scalar):
    """A utility for every state of an instrument. Immutable.

    Get one from ``qolfast.value_set``, from a fit, or with ``ValueSet.from_dict``.
    """

    id: str
    instrument: Instrument
    country: str | None
    year: int | None
    method: str | None
    citation: str | None
    doi: str | None
    notes: tuple[str, ...]
    _definition: Definition
    _compiled: Tables | NestedTables  # ``_tables`` is this too, or None if it is nested
    _direct: bool

    def __init__(self, definition: Definition) -> None:
        if "_definition" in vars(self):
            self.__setattr__("_definition", definition)
        compiled = compile_tables(definition.model, definition.instrument)
        if isinstance(compiled, Tables):
            super().__init__(compiled)
        # Whether the numbers that users give are what the scorer in ``_tables`` takes.
        direct = isinstance(compiled, Tables) and definition.instrument.worst_level is None
        vars(self).update(_compiled=compiled, _direct=direct)
        if not direct:
            vars(self)["value"] = lambda *levels: self._value_slowly(levels)
        for name in ("id", "instrument", "country", "year", "method", "citation", "doi", "notes"):
            object.__setattr__(self, name, getattr(definition, name))
        object.__setattr__(self, "_definition", definition)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> ValueSet:
        """A set from a mapping laid out as a value-set file is."""
        return cls(read_definition(document))

    def to_dict(self) -> dict[str, Any]:
        """The set as its file has it; yours to change and give to ``from_dict``."""
        document: dict[str, Any] = plain(self._definition.document)
        return document

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the set as a TOML file, which ``qolfast.value_set`` loads."""
        storage.write_document(self._definition.document, path)

    @property
    def cautions(self) -> tuple[str, ...]:
        """What to know before choosing this set, each as a text that stands by itself.

        They are those that its file states, any open disagreement between its sources, and
        whether a worse state can score higher, which is computed.

        Returns
        -------
        tuple of str
            Empty if there is none.

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").cautions
        ()
        >>> qf.value_set("eq5d5l-dk-tobit").cautions[0][:61]
        'Worse states score higher: 31111 is 0.943, but 21111 is 0.924'
        """
        return tuple(caution.text for caution in self._cautions)

    @cached_property
    def _cautions(self) -> tuple[Caution, ...]:
        from qolfast._catalogue.cautions import cautions

        return cautions(self._definition, self._compiled, self._score_levels)

    def score(
        self,
        x: Any,
        *,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
        out: NDArray[np.float64] | None = None,
        threads: int | None = None,
    ) -> Any:
        """The utility of each state in ``x``; see ``qolfast.score``."""
        if (
            type(x) is np.ndarray
            and self._direct
            and x.ndim == 2
            and x.size < _CELLS_FOR_ONE_THREAD
            and columns is missing is levels is None
            and first_level is None
            and errors == "raise"
            and threads in (None, 1)
        ):
            found = score_plainly(x, self.instrument.levels, self._tables, out)
            if found is not None:
                return found
        coding = Coding(columns, missing, errors, levels, first_level)
        if is_lazy(x):
            return score_lazy(x, Listed((self,)), coding, out)
        return Listed((self,)).score(x, coding, out, threads)

    def _score_levels(self, levels: NDArray[np.integer[Any]]) -> NDArray[np.float64]:
        """The utilities of rows of levels as the reader gives them: from 1, and 0 for missing."""
        if self.instrument.worst_level is None:
            return np.asarray(self.score(levels, missing=None if levels.all() else 0))
        return np.asarray(self.score(as_answers(levels, self.instrument)))

    def _value_slowly(self, levels: tuple[Any, ...]) -> float:
        """What ``value`` does with anything but valid whole numbers."""
        if len(levels) != len(self.instrument.levels):
            raise wrong_length(levels, self.instrument)
        return float(self.score([levels])[0])

    def values(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Utilities in state order (11111, 11112, ...), from position ``start`` up to ``stop``."""
        count = self.instrument.count
        start, stop = operator.index(start), count if stop is None else operator.index(stop)
        if not 0 <= start <= stop <= count:
            raise UsageError(
                f"states {start:,} to {stop:,} are not a range within the {count:,} "
                f"of {self.instrument.name}"
            )
        if self._compiled is self._tables and len(self._tables.arrays) == 1:
            return self._tables.arrays[0][start:stop].copy()
        from qolfast._kernels import enumerate as enumeration

        advice = "Ask for a range at a time, or use distribution()."
        check_fits(8 * (stop - start), f"{stop - start:,} utilities", advice)
        out = np.empty(stop - start)
        if self._compiled is not self._tables:
            for at in range(0, len(out), _VALUES_GRAIN):
                positions = np.arange(start + at, min(start + at + _VALUES_GRAIN, stop))
                levels = levels_at(positions, self.instrument)
                out[at : at + len(levels)] = self._score_levels(levels)
            return out
        share_work(
            partial(enumeration.values, self._tables, start, out), len(out), _VALUES_GRAIN, None
        )
        return out

    def distribution(self) -> Distribution:
        """The exact distribution of utility over every state."""
        from qolfast._core.distribution import Distribution, NestedDistribution

        kind = Distribution if self._compiled is self._tables else NestedDistribution
        return kind(self._compiled, self.instrument.count)

    def draws(self, n: int, seed: int | np.random.Generator | None = None) -> Draws:
        """``n`` draws of the coefficients, for probabilistic sensitivity analysis."""
        from qolfast._core.draws import Draws

        about = self._definition
        if about.uncertainty and about.uncertainty.of:
            from qolfast._core.crosswalk_draws import CrosswalkDraws

            return CrosswalkDraws(about, self.values(), about.uncertainty.of, n, seed)
        return Draws(about, n, seed)

    def qaly(
        self,
        levels: ArrayLike,
        times: ArrayLike,
        *,
        discount: float = 0.0,
        method: str = "trapezoid",
        death: ArrayLike | None = None,
        missing: Any = None,
        errors: str = "raise",
        threads: int | None = None,
    ) -> NDArray[np.float64]:
        """Each person's QALYs from (people, cycles, dimensions) levels, storing no utilities.

        Equals ``qolfast.qaly(self.score(levels), times, ...)``, but states from death on are
        not read, so they may hold anything. ``missing`` lists codes for no answer, or names a way
        to fill gaps as it does there: "interpolate" or "locf".
        """
        from qolfast._core.qaly.cohort import cohort_qaly

        return cohort_qaly(self, levels, times, discount, method, death, missing, errors, threads)

    @cached_property
    def numba(self) -> Callable[..., float]:
        """A scorer for ``numba.njit``: takes the levels, or an array of them; NaN if invalid."""
        from qolfast._core.numba import make_scorer

        self._require_one_scorer("numba")
        return make_scorer(self._tables, self.instrument)

    def _scorer(self, layout: bytes) -> object:
        """What ``scorer`` in __init__.pxd calls, with the layout that it was compiled for."""
        self._require_one_scorer("Cython")
        if not self._direct:
            raise UsageError(
                f"the Cython scorer takes levels from 1, the best, and in {self.instrument.name} "
                f"{direction(self.instrument)}. Use score, qaly or numba"
            )
        return self._tables.capsule(layout)

    def _require_one_scorer(self, door: str) -> None:
        if self._compiled is not self._tables:
            raise UsageError(
                f"{self.id} has more tables than the {door} scorer holds. Use score or qaly"
            )

    def single_attribute(
        self,
        x: Any,
        *,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> Any:
        """Each dimension's single-attribute utility, for a set that publishes them."""
        if self._definition.single_attribute is None:
            raise ValueSetError(f"{self.id} has no single-attribute utilities")
        states = read_states(
            x, self.instrument, Coding(columns, missing, errors, levels, first_level)
        )
        by_level = zip(self._definition.single_attribute, valid_levels(states).T, strict=True)
        found = [np.array([np.nan, *utilities])[column] for utilities, column in by_level]
        return states.wrap(np.stack(found, axis=1), self.instrument.dimensions)

    def convert(self, values: Any, source: str) -> Any:
        """Estimate this set's utilities from another scale's, by a published regression."""
        conversions = self._definition.conversions
        if source not in conversions:
            known = f"it has {', '.join(conversions)}" if conversions else "it has none"
            raise UsageError(f"{self.id} has no conversion from {source!r}; {known}")
        return conversions[source].apply(values, top=float(self.values(0, 1)[0]))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a ValueSet is immutable; change its to_dict() and use from_dict")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueSet.from_dict, (self._definition.document,)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ValueSet) and self._definition.document == other._definition.document
        )

    def __hash__(self) -> int:
        return hash((self.id, self.instrument))

    def __repr__(self) -> str:
        return f"<ValueSet {self.id!r} for {self.instrument.name}>"


@cache
def published(id: str) -> ValueSet:
    """The catalogue's set with this id. Unlike ``value_set``, never opens a path."""
    if id != (tidy := id.strip().lower()):
        return published(tidy)
    return ValueSet.from_dict(catalogue.document(id))


def value_set(source: str | os.PathLike[str] | ValueSet) -> ValueSet:
    """A published set by id, or your own from the path of its file.

    Text is a path if it holds a dot or a slash, which no id does.
    """
    if isinstance(source, ValueSet):
        return source
    if isinstance(source, str) and not ("." in source or "/" in source or os.sep in source):
        return published(source)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a value set is an id, a path or a ValueSet, not {source!r:.80}")
    try:
        return ValueSet.from_dict(storage.read_document(source))
    except ValueSetError as error:
        raise ValueSetError(f"{os.fspath(source)}: {error}") from None
