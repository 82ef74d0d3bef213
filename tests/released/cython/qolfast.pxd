# Scoring inside your own Cython loop, without the GIL; see docs/simulation.md.
# Compile with include_dirs=[qolfast.get_include()].

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t

ctypedef fused _level:
    signed char
    unsigned char
    short
    int
    long
    long long


cdef extern from "qolfast.h" nogil:
    const char* _CAPSULE "QOLFAST_CAPSULE"

    ctypedef struct Scorer "qolfast_scorer":
        pass

    double _utility "qolfast_utility"(const Scorer*, const void* levels, int n, int size)

    # The utility of a state of five dimensions; NaN unless the levels are one.
    double eq5d "qolfast_eq5d"(
        const Scorer*, int64_t mo, int64_t sc, int64_t ua, int64_t pd, int64_t ad
    )


cdef inline double utility(const Scorer* scorer, const _level* levels, int n) noexcept nogil:
    """The utility of the `n` adjacent levels at `levels`; NaN unless they are a state."""
    return _utility(scorer, levels, n, sizeof(_level))


cdef inline const Scorer* scorer(value_set) except NULL:
    """The scorer of a ValueSet, good for as long as you hold a reference to that."""
    if not hasattr(value_set, "_scorer"):
        raise TypeError("scorer() takes a ValueSet, as qolfast.value_set() returns")
    return <const Scorer*>PyCapsule_GetPointer(value_set._scorer(_CAPSULE), _CAPSULE)
