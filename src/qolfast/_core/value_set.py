"""A value set, and finding one by id or path."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Mapping
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from qolfast._catalogue import catalogue, folders, storage
from qolfast._catalogue.definition import Definition, plain, read_definition
from qolfast._catalogue.tables import compile_tables
from qolfast._core.draws import Draws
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
    from qolfast._core.qaly.tally import Tally
    from qolfast._kernels.nested import NestedTables

_VALUES_GRAIN = 250_000
_CELLS_FOR_ONE_THREAD = 3_000_000


class ValueSet(Scalar):
    """A utility for every state of an instrument. Immutable.

    Get one from ``qolfast.value_set``, from a fit, or with ``ValueSet.from_dict``.

    Attributes
    ----------
    id
        The set's name.
    instrument
        The `Instrument` whose states it values.
    country, year, method, citation, doi
        The study; each is None if the set's file does not give it.
    notes
        Further texts, such as errata.

    Examples
    --------
    >>> danish = qf.value_set("eq5d5l-dk")
    >>> danish.year, danish.value(1, 3, 2, 2, 4)
    (2021, 0.439)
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
        """A set from a mapping laid out as a value-set file is.

        Parameters
        ----------
        document
            The keys of a value-set file. It is checked and copied.

        Returns
        -------
        ValueSet

        Examples
        --------
        >>> model = {"type": "table", "values": [1, 0.7, 0.2]}
        >>> instrument = {"name": "pain", "dimensions": {"pain": 3}}
        >>> document = {"format": 1, "id": "mine", "instrument": instrument, "model": model}
        >>> qf.ValueSet.from_dict(document).value(2)
        0.7
        """
        return cls(read_definition(document))

    def to_dict(self) -> dict[str, Any]:
        """The set as its file has it; yours to change and give to ``from_dict``.

        Returns
        -------
        dict

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").to_dict()["model"]["decrements"]["mo"]
        [0, 0.041, 0.054, 0.157, 0.22]
        """
        document: dict[str, Any] = plain(self._definition.document)
        return document

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the set as a TOML file, which ``qolfast.value_set`` loads.

        Parameters
        ----------
        path
            The file, which is replaced whole or not at all.

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").save("copy.toml")
        >>> qf.value_set("copy.toml").id
        'eq5d5l-dk'
        """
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

    @property
    def checked(self) -> str | None:
        """How a published set's numbers were checked.

        Returns
        -------
        str or None
            The kind of evidence, a colon and a sentence. None for any other set, a changed copy
            of a published one included.

        Examples
        --------
        >>> qf.value_set("eq5d5l-pl").checked
        "Paper's table: every coefficient was read in the paper, or compared with it."
        """
        from qolfast._catalogue.checks import checked

        return checked(self.id) if _is_published(self.id) and self == published(self.id) else None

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
        """The utility of each state in ``x``; see ``qolfast.score``.

        Parameters
        ----------
        x
            Anything that `qolfast.score` takes.
        columns, missing, errors, levels, first_level
            As in `qolfast.score`.
        out, threads
            Likewise.

        Returns
        -------
        float, array or column
            In the kind of ``x``, with NaN where an answer is missing.

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").score([13224, 11111]).tolist()
        [0.439, 1.0]
        """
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

    def sql(
        self,
        dialect: str,
        *,
        columns: Any = None,
        missing: Any = None,
        errors: str = "raise",
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> str:
        """One SQL expression for a row's utility, the same to the last bit as ``score`` gives.

        It reads columns of numbers, and needs nothing installed in the database. A missing
        answer gives NULL.

        Parameters
        ----------
        dialect
            ``"duckdb"``, ``"spark"``, ``"postgresql"`` or ``"sqlite"``.
        columns
            The name of each dimension's column in code order, a mapping from dimension to name,
            or the one column of state codes. By default the dimensions' own names.
        missing, levels, first_level
            As in `qolfast.score`, with whole numbers for codes.
        errors
            ``"raise"`` makes the query fail at an invalid cell, and ``"nan"`` gives NULL.

        Returns
        -------
        str

        Examples
        --------
        >>> import sqlite3
        >>> utility = qf.value_set("eq5d5l-dk").sql("sqlite", columns="state")
        >>> database = sqlite3.connect(":memory:")
        >>> database.execute(f"SELECT {utility} FROM (SELECT 55555 AS state)").fetchall()
        [(-0.758,)]
        >>> database.close()
        """
        from qolfast._core.engines.sql import write_sql

        return write_sql(self, dialect, Coding(columns, missing, errors, levels, first_level))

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
        """Utilities in state order (11111, 11112, ...), from position ``start`` up to ``stop``.

        Parameters
        ----------
        start, stop
            Positions from 0, the best state. By default, every state.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").values(0, 3).tolist()
        [1.0, 0.928, 0.809]
        """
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
        """The exact distribution of utility over every state.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").distribution().count_below(0)
        681
        """
        from qolfast._core.distribution import Distribution, NestedDistribution

        kind = Distribution if self._compiled is self._tables else NestedDistribution
        return kind(self._compiled, self.instrument.count)

    def draws(self, n: int, seed: int | np.random.Generator | None = None) -> Draws:
        """``n`` draws of the coefficients, for probabilistic sensitivity analysis.

        Parameters
        ----------
        n
            How many.
        seed
            The same seed gives the same draws, and gives a crosswalk those of its source.

        Returns
        -------
        Draws

        Examples
        --------
        >>> qf.value_set("eq5d5l-uk-crosswalk").draws(1000, seed=1).score([13224, 21111]).shape
        (2, 1000)
        """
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
        multiplier: ArrayLike | None = None,
        disutility: ArrayLike | None = None,
        missing: Any = None,
        errors: str = "raise",
        threads: int | None = None,
        impute: str | None = None,
        unit: str | None = None,
        horizon: float | None = None,
        exact: bool | None = None,
        discount_from: float | None = None,
        spare_first_year: bool = False,
        first_level: int | None = None,
    ) -> NDArray[np.float64]:
        """Each person's QALYs from (people, cycles, dimensions) levels, storing no utilities.

        Equals ``qolfast.qaly(self.score(levels) * multiplier - disutility, times, ...)``, but
        states from death on, or with no time, are not read, so they may hold anything.

        Parameters
        ----------
        levels
            Each person's state in each cycle.
        times
            One for each cycle, or (people, cycles) with NaN where there was no visit.
        discount, method, death
            As in `qolfast.qaly`.
        multiplier
            Of the utilities, such as `qolfast.population.age_multiplier`: one for all, for each
            cycle, for each person, or (people, cycles).
        disutility
            What events take from the utility in a cycle, as a positive number. In the same shapes.
        missing, errors, threads, first_level
            As in `qolfast.score`. ``missing`` also takes the values of ``impute``.
        impute, unit, horizon, exact, discount_from, spare_first_year
            As in `qolfast.qaly`.

        Returns
        -------
        numpy.ndarray
            One number a person.

        Examples
        --------
        >>> history = [[[1, 1, 1, 1, 1], [1, 3, 2, 2, 4]]]
        >>> qf.value_set("eq5d5l-dk").qaly(history, [0, 1]).round(4).tolist()
        [0.7195]
        """
        from qolfast._core.qaly.cohort import Cohort

        return Cohort(
            self.instrument,
            levels,
            times,
            discount=discount,
            method=method,
            death=death,
            multiplier=multiplier,
            disutility=disutility,
            missing=missing,
            errors=errors,
            impute=impute,
            unit=unit,
            horizon=horizon,
            exact=exact,
            discount_from=discount_from,
            spare_first_year=spare_first_year,
            first_level=first_level,
        ).qalys(self, threads)

    def tally(
        self,
        people: int,
        *,
        discount: float = 0.0,
        method: str = "trapezoid",
        missing: Any = None,
        errors: str = "raise",
        threads: int | None = None,
        impute: str | None = None,
        unit: str | None = None,
        exact: bool | None = None,
        discount_from: float | None = None,
        spare_first_year: bool = False,
        levels: Mapping[Any, Any] | None = None,
        first_level: int | None = None,
    ) -> Tally:
        """Running QALYs, for a model that keeps no history: ``add`` each cycle's states to it.

        Parameters
        ----------
        people
            How many.
        discount, method, unit, exact, discount_from, spare_first_year
            As in `qolfast.qaly`.
        missing, errors, threads, levels, first_level
            As in `qolfast.score`.
        impute
            "locf" fills a missing utility from the one before.

        Returns
        -------
        Tally

        Examples
        --------
        >>> tally = qf.value_set("eq5d5l-dk").tally(2, discount=0.035)
        >>> for year in range(3):
        ...     tally.add([11111, 13224], year, alive=[True, year < 2])
        >>> tally.qalys.round(3).tolist()
        [1.933, 0.644]
        """
        from qolfast._core.qaly.tally import Tally

        return Tally(
            self,
            people,
            discount=discount,
            method=method,
            missing=missing,
            errors=errors,
            levels=levels,
            threads=threads,
            impute=impute,
            unit=unit,
            exact=exact,
            discount_from=discount_from,
            spare_first_year=spare_first_year,
            first_level=first_level,
        )

    @cached_property
    def numba(self) -> Callable[..., float]:
        """A scorer for ``numba.njit``: takes the levels, or an array of them; NaN if invalid.

        Returns
        -------
        callable

        Examples
        --------
        >>> qf.value_set("eq5d5l-dk").numba(1, 3, 2, 2, 4)
        0.439
        """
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
        """Each dimension's single-attribute utility, for a set that publishes them.

        Parameters
        ----------
        x
            Anything that `qolfast.score` takes.
        columns, missing, errors, levels, first_level
            As in `qolfast.score`.

        Returns
        -------
        array or table
            A column for each dimension.

        Examples
        --------
        >>> qf.value_set("hui3-jp").single_attribute("21111113").tolist()
        [0.96, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.77]
        """
        if self._definition.single_attribute is None:
            raise ValueSetError(f"{self.id} has no single-attribute utilities")
        states = read_states(
            x, self.instrument, Coding(columns, missing, errors, levels, first_level)
        )
        by_level = zip(self._definition.single_attribute, valid_levels(states).T, strict=True)
        found = [np.array([np.nan, *utilities])[column] for utilities, column in by_level]
        return states.wrap(np.stack(found, axis=1), self.instrument.dimensions)

    def convert(self, values: Any, source: str) -> Any:
        """Estimate this set's utilities from another scale's, by a published regression.

        Parameters
        ----------
        values
            Values on the other scale.
        source
            Its name among the set's ``conversions``.

        Returns
        -------
        float, array or column

        Examples
        --------
        >>> print(round(qf.value_set("15d-dk").convert(0.9, "15d-fi"), 3))
        0.906
        """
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


Draws._make_value_set = ValueSet.from_dict


@cache
def published(id: str) -> ValueSet:
    """The catalogue's set with this id. Unlike ``value_set``, never opens a path."""
    if id != (tidy := id.strip().lower()):
        return published(tidy)
    return ValueSet.from_dict(catalogue.document(id))


@cache
def _unshadowed(id: str) -> ValueSet:
    """A published set. Whoever has a file of that name would take the numbers for their own."""
    if (path := folders.path_of(id)) and _from_file(path) != published(id):
        raise ValueSetError(f"{path}: {id} is the id of a published set. Give yours another")
    return published(id)


_is_published = lru_cache(maxsize=1024)(catalogue.has)


def by_id(id: str) -> ValueSet:
    """A published set, or one from the user's folders. The id is never taken for a path."""
    id = id.strip().lower()
    if _is_published(id):
        return _unshadowed(id)
    if (path := folders.path_of(id)) is None:
        return published(id)  # to say that it is unknown
    found = _from_file(path)
    if found.id.lower() != id:
        raise ValueSetError(f"{path}: its id is {found.id!r}, and must be the file's name")
    return found


def _from_file(path: str | os.PathLike[str]) -> ValueSet:
    try:
        return ValueSet.from_dict(storage.read_document(path))
    except ValueSetError as error:
        raise ValueSetError(f"{os.fspath(path)}: {error}") from None


def value_set(source: str | os.PathLike[str] | ValueSet) -> ValueSet:
    """A value set by its id, or from the path of its file.

    Parameters
    ----------
    source
        The id of a published set, or of one of yours in ``~/.qolfast/value-sets`` or the folders
        that ``QOLFAST_VALUE_SETS`` lists. Text is a path if it holds a dot or a slash, which no id
        does. A `ValueSet` is returned as it is.

    Returns
    -------
    ValueSet

    Examples
    --------
    >>> qf.value_set("eq5d5l-dk").score(13224)
    0.439
    """
    if isinstance(source, ValueSet):
        return source
    if isinstance(source, str) and not ("." in source or "/" in source or os.sep in source):
        return by_id(source)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a value set is an id, a path or a ValueSet, not {source!r:.80}")
    return _from_file(source)
