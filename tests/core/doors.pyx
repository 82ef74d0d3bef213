# cython: language_level=3
"""Calls each function of qolfast's .pxd, with each type of level."""

cimport qolfast

ctypedef fused level:
    signed char
    unsigned char
    short
    int
    long


def by_pointer(value_set, const level[:, ::1] states, double[::1] out):
    cdef const qolfast.Scorer* scorer = qolfast.scorer(value_set)
    cdef Py_ssize_t i
    with nogil:
        for i in range(states.shape[0]):
            out[i] = qolfast.utility(scorer, &states[i, 0], states.shape[1])


def by_levels(value_set, long mo, long sc, long ua, long pd, long ad):
    return qolfast.eq5d(qolfast.scorer(value_set), mo, sc, ua, pd, ad)
