# cython: language_level=3
"""A user's module: every declaration of the released .pxd, with every type of level."""

cimport qolfast


def every_way(value_set, state):
    cdef const qolfast.Scorer* scorer = qolfast.scorer(value_set)
    cdef signed char a[18]
    cdef unsigned char b[18]
    cdef short c[18]
    cdef int d[18]
    cdef long e[18]
    cdef long long f[18]
    cdef double out[7]
    cdef int j, n = len(state)
    for j in range(n):
        a[j] = b[j] = c[j] = d[j] = e[j] = f[j] = state[j]
    with nogil:
        out[0] = qolfast.utility(scorer, &a[0], n)
        out[1] = qolfast.utility(scorer, &b[0], n)
        out[2] = qolfast.utility(scorer, &c[0], n)
        out[3] = qolfast.utility(scorer, &d[0], n)
        out[4] = qolfast.utility(scorer, &e[0], n)
        out[5] = qolfast.utility(scorer=scorer, levels=&f[0], n=n)
        out[6] = qolfast.eq5d(scorer, mo=f[0], sc=f[1], ua=f[2], pd=f[3], ad=f[4])
    return out
