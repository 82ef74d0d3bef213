cdef extern from "curve.h" nogil:
    ctypedef struct Discount "qf_discount":
        double rate
        double start
        bint exact
        bint yearly

    ctypedef enum Gaps "qf_filling":
        LEAVE "QF_LEAVE"
        INTERPOLATE "QF_INTERPOLATE"
        CARRY_FORWARD "QF_CARRY_FORWARD"

    ctypedef struct Schedule "qf_schedule":
        Discount discount
        bint step
        double horizon
        double* weights
        double* closing
        Py_ssize_t size
        const double* times
        double end

    void set_times "qf_set_times"(Schedule*, const double* times, Py_ssize_t size)
    double area "qf_area"(const Schedule*, const double* u, Py_ssize_t stride, double death)
    void fill_gaps "qf_fill_gaps"(
        const double* times, const double* u, Py_ssize_t size, double death, Gaps, double* out
    )
    double area_to_horizon "qf_area_to_horizon"(
        Schedule*, const double* times, const double* u, Py_ssize_t size, double death, Gaps,
        bint whole, double* space,
    )


cdef inline Schedule new_schedule(
    double* weights, double* closing, tuple discount, double horizon, bint step
):
    """`discount` is a `Discount` of _core.qaly.discount."""
    cdef Schedule s
    s.size, s.times, s.weights, s.closing = 0, NULL, weights, closing
    s.discount.rate, s.discount.start, s.discount.exact, s.discount.yearly = discount
    s.horizon, s.end, s.step = horizon, horizon, step
    return s


cdef inline void require(bint holds):
    if not holds:
        raise ValueError("the states, times, options and output do not fit together")


cdef inline void check_people(
    const double[::1] death, double[::1] out, Py_ssize_t start, Py_ssize_t stop
):
    if not 0 <= start <= stop <= out.shape[0] or (
        death is not None and death.shape[0] != out.shape[0]
    ):
        raise ValueError("the people asked for, their deaths and the output do not fit together")
