from qolfast._kernels.headers cimport Plan, Scorer


cdef class Tables:
    cdef Scorer scorer
    cdef Plan plan
    cdef bint planned  # whether the vector steps can score this set
    cdef readonly tuple arrays


cdef bint vectorised() noexcept nogil
