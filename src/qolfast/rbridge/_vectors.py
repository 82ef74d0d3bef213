"""R's vectors, read and made in place through the R package's C code (r-bridge/src/vectors.h).

Nothing here outlives the call from R that it belongs to: R frees the buffers afterwards.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qolfast.exceptions import DataError

# R's SEXPTYPE numbers.
NULL, LOGICAL, INTEGER, DOUBLE, CHARACTER, LIST, RAW = 0, 10, 13, 14, 16, 19, 24
NA_INTEGER = -(2**31)

_ATTRIBUTES = (
    *("names", "dim", "dimnames", "row.names", "levels"),
    *("tzone", "units", "na_values", "na_range", "labels", "qolfast_instrument", "class"),
)
_DTYPES: dict[int, np.dtype[Any]] = {
    LOGICAL: np.dtype(np.int32),
    INTEGER: np.dtype(np.int32),
    DOUBLE: np.dtype(np.float64),
    CHARACTER: np.dtype(np.int32),
    LIST: np.dtype(np.uintp),
    RAW: np.dtype(np.uint8),
}


class Handle(int):
    """The address of an R object made during this call."""


class _View(ctypes.Structure):
    _fields_ = (
        ("object", ctypes.c_void_p),
        ("type", ctypes.c_int64),
        ("length", ctypes.c_int64),
        ("data", ctypes.c_void_p),
        ("words", ctypes.c_void_p),
        ("words_size", ctypes.c_int64),
        ("attributes", ctypes.c_void_p * len(_ATTRIBUTES)),
    )


# PYFUNCTYPE keeps the GIL, which reticulate's finalizers count on.
VectorFunction = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.POINTER(_View))
# One type serves every buffer; NumPy is told the real size.
_Memory = ctypes.c_char * (2 ** (8 * ctypes.sizeof(ctypes.c_void_p) - 2))


def _array(view: _View) -> NDArray[Any]:
    dtype = _DTYPES[view.type]
    if not view.length:
        return np.empty(0, dtype)
    return np.frombuffer(_Memory.from_address(view.data), dtype, view.length)


class Vector:
    """An R object as R stores it: a type, a buffer and attributes."""

    def __init__(self, heap: Heap, view: _View) -> None:
        self.heap = heap
        self._view = view
        self.type: int = view.type
        self.length: int = view.length
        self.classes = self.strings("class") or []

    def attribute(self, name: str) -> Vector | None:
        handle = self._view.attributes[_ATTRIBUTES.index(name)]
        return None if handle is None else self.heap.read(handle)

    def strings(self, name: str) -> list[str] | None:
        """A character attribute, such as the names."""
        found = self.attribute(name)
        if found is None or found.type != CHARACTER:
            return None
        return ["NA" if word is None else word for word in found.text()]

    def is_atomic(self) -> bool:
        return self.type in _DTYPES and self.type != LIST

    def buffer(self) -> NDArray[Any]:
        """R's own memory, read-only. For text, each string's place in ``words``, from 1."""
        if self.type not in _DTYPES:
            raise DataError("only logical, integer, double and character data can be used")
        array = _array(self._view)
        array.flags.writeable = False
        return array

    def words(self) -> list[str]:
        """The distinct strings of a character vector."""
        packed = ctypes.string_at(self._view.words, self._view.words_size)
        return packed.decode(errors="backslashreplace").split("\0")[:-1]

    def text(self) -> list[str | None]:
        words = self.words()
        return [None if code == NA_INTEGER else words[code - 1] for code in self.buffer().tolist()]

    def element(self, position: int) -> Vector:
        """One element of a list. The others are left unread, which spares their text."""
        return self.heap.read(int(self.buffer()[position]))

    def elements(self) -> list[Vector]:
        return [self.heap.read(handle) for handle in self.buffer().tolist()]

    def fields(self) -> dict[str, Vector]:
        """The elements of a named list."""
        return dict(zip(self.strings("names") or (), self.elements(), strict=True))

    def shape(self) -> tuple[int, ...]:
        dim = self.attribute("dim")
        return (self.length,) if dim is None else tuple(dim.buffer().tolist())

    def column_names(self) -> list[str] | None:
        """A matrix's column names, or the names along an array's last axis."""
        dimnames = self.attribute("dimnames")
        last = None if dimnames is None else dimnames.element(dimnames.length - 1)
        return None if last is None or last.type != CHARACTER else [w or "" for w in last.text()]


class Heap:
    """R's memory, for the length of one call. What is made here stays protected until it ends."""

    def __init__(self, read: Callable[[_View], int], make: Callable[[_View], int]) -> None:
        self._read = read
        self._make = make

    def read(self, handle: int) -> Vector:
        view = _View(handle)
        if not self._read(view):
            raise DataError("R could not read one of the arguments")
        return Vector(self, view)

    def _made(self, view: _View, attributes: Mapping[str, Handle] | None) -> Handle:
        for name, handle in (attributes or {}).items():
            view.attributes[_ATTRIBUTES.index(name)] = handle
        if not self._make(view):
            raise MemoryError(f"R could not make a vector of {view.length:,} elements")
        return Handle(view.object)

    def null(self) -> Handle:
        return self._made(_View(type=NULL), None)

    def blank(
        self, length: int, attributes: Mapping[str, Handle]
    ) -> tuple[Handle, NDArray[np.float64]]:
        """A double vector and its memory, for a kernel to fill. NaN there will read as NA."""
        view = _View(type=DOUBLE, length=length)
        return self._made(view, attributes), _array(view)

    def vector(
        self, r_type: int, data: Any, attributes: Mapping[str, Handle] | None = None
    ) -> Handle:
        """A copy of numbers, or a list of handles."""
        array = np.asarray(data, _DTYPES[r_type]).ravel(order="F")
        return self._made(_View(None, r_type, array.size, array.ctypes.data), attributes)

    def text(
        self, strings: Sequence[str | None], attributes: Mapping[str, Handle] | None = None
    ) -> Handle:
        known: dict[str, int] = {}
        codes = np.array(
            [NA_INTEGER if s is None else known.setdefault(s, len(known) + 1) for s in strings],
            np.int32,
        )
        if any("\0" in word for word in known):
            raise DataError("R's strings cannot hold the character NUL")
        packed = np.frombuffer(
            "".join(f"{word}\0" for word in known).encode(errors="backslashreplace"), np.uint8
        )
        view = _View(
            None, CHARACTER, codes.size, codes.ctypes.data, packed.ctypes.data, packed.size
        )
        return self._made(view, attributes)

    def record(self, fields: Mapping[str, Handle], classes: Sequence[str] = ()) -> Handle:
        """A named list."""
        attributes = {"names": self.text(list(fields))}
        if classes:
            attributes["class"] = self.text(classes)
        return self.vector(LIST, list(fields.values()), attributes)
