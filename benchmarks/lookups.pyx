# cython: language_level=3, boundscheck=False, wraparound=False
"""What tables cost by themselves: utilities from positions that are already known and checked."""

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    typedef double four __attribute__((vector_size(32)));
    #ifdef __AVX__
    #include <immintrin.h>
    #define PAST_CACHE(p, v) _mm256_stream_pd(p, v)
    #else
    #define PAST_CACHE(p, v) (*(four *)(p) = (v))
    #endif

    /* Two positions come from one load. */
    static inline size_t position(const uint16_t *at, int k) {
        uint32_t pair;
        memcpy(&pair, at + (k & ~1), 4);
        __asm__("" : "+r"(pair));
        return k & 1 ? pair >> 16 : pair & 0xFFFF;
    }

    static inline __attribute__((always_inline)) void look_up_as(
        const uint16_t *at, const double **each, int tables, int product, double top, double scale,
        double *out, long n
    ) {
        const double *table[4] = {each[0], each[1], each[2], each[3]};
        for (long i = 0; i + 32 <= n; i += 32, at += 32 * tables) {
            for (int t = 0; t < tables; t++) __builtin_prefetch(at + 2048 + 32 * t);
    #pragma GCC unroll 8
            for (int k = 0; k < 32; k += 4) {
                four part[4], u;
    #define ENTRY(j) table[t][position(at, (k + j) * tables + t)]
                for (int t = 0; t < tables; t++)
                    part[t] = (four){ENTRY(0), ENTRY(1), ENTRY(2), ENTRY(3)};
                if (tables == 1) u = part[0];
                else if (product) u = top + scale * (part[0] * part[1] - 1);
                else u = (part[0] + part[1] + (part[2] + part[3])) / scale;
                PAST_CACHE(out + i + k, u);
            }
        }
    }

    static void look_up(const uint16_t *at, const double **each, int tables, double top,
                        double scale, double *out, long n) {
        if (tables == 1) look_up_as(at, each, 1, 0, top, scale, out, n);
        else if (tables == 2) look_up_as(at, each, 2, 1, top, scale, out, n);
        else look_up_as(at, each, 4, 0, top, scale, out, n);
    }
    """
    void look_up(const unsigned short*, const double**, int, double, double, double*, long)


def from_positions(const unsigned short[:, ::1] at, tables, double[::1] out):
    """For one table, a product of two or a sum of four. `out` is aligned to 32 bytes."""
    cdef const double* each[4]
    for t in range(4):
        each[t] = <const double*><size_t>tables.arrays[t % at.shape[1]].ctypes.data
    top, scale, _ = tables.constants
    look_up(&at[0, 0], each, at.shape[1], top, scale, &out[0], out.shape[0])
