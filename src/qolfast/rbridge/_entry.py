"""The C function that the R package calls, whether reticulate or rpy2 joins the two."""

from __future__ import annotations

import ctypes
import warnings
from typing import Any

from qolfast._input.wording import worded
from qolfast._system.version import __version__
from qolfast.rbridge._calls import find_call
from qolfast.rbridge._conditions import InR, error_condition, warning_condition
from qolfast.rbridge._from_r import option
from qolfast.rbridge._to_r import to_r
from qolfast.rbridge._vectors import LIST, Heap, VectorFunction

_NOT_FOR_R_USERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


def _answer(request: int, read: Any, make: Any, reply: Any) -> None:
    """``request`` is list(name, arguments); ``reply`` gets list(value or error, warnings).

    No reply means that the user interrupted.
    """
    heap = Heap(read, make)
    fields = {}
    with warnings.catch_warnings(record=True) as caught, worded(InR()):
        warnings.simplefilter("always")
        try:
            name, arguments = heap.read(request).elements()
            fields["value"] = to_r(heap, find_call(option(name))(**arguments.fields()))
        except KeyboardInterrupt:
            return
        except Exception as error:
            fields["error"] = error_condition(heap, error)
    if shown := [
        warning_condition(heap, item.message)
        for item in caught
        if isinstance(item.message, Warning) and not isinstance(item.message, _NOT_FOR_R_USERS)
    ]:
        fields["warnings"] = heap.vector(LIST, shown)
    reply[0] = heap.record(fields)


_ENTRY = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, VectorFunction, VectorFunction, ctypes.POINTER(ctypes.c_void_p)
)(_answer)

ADDRESS = str(ctypes.cast(_ENTRY, ctypes.c_void_p).value)
VERSION = __version__
