# cython: language_level=3, boundscheck=False, wraparound=False
"""The machine's limit: reads every input byte and writes every output, computing nothing."""

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    typedef int64_t lanes __attribute__((vector_size(32), aligned(1)));
    #ifdef __AVX__
    #include <immintrin.h>
    #define PAST_CACHE(p, v) _mm256_stream_si256((__m256i *)(p), (__m256i)(v))
    #else
    #define PAST_CACHE(p, v) (*(lanes *)(p) = (v))
    #endif

    /* 32 rows at a time: `width` vectors from each column in, 8 vectors out. */
    static void move(const char **columns, int count, int width, double *out, long n, int stream,
                     int ahead) {
        long skip = -(uintptr_t)out % 64 / 8;
        for (long i = skip; i + 32 <= n; i += 32) {
            lanes seen = {0};
            for (int j = 0; j < count; j++) {
                const char *p = columns[j] + i * width;
                for (int k = 0; k < width; k++) {
                    if (k % 2 == 0) __builtin_prefetch(p + 32 * k + ahead);
                    seen |= *(const lanes *)(p + 32 * k);
                }
            }
            if (stream) for (int k = 0; k < 8; k++) PAST_CACHE(out + i + 4 * k, seen);
            else for (int k = 0; k < 8; k++) *(lanes *)(out + i + 4 * k) = seen;
        }
    }
    """
    void move(
        const char** columns, int count, int width, double* out, long n, bint stream, int ahead
    )


def touch(arrays, double[::1] out, bint stream, int ahead):
    """`arrays` are contiguous and alike, each with a row for each entry of `out`."""
    cdef const char* columns[18]
    for j, array in enumerate(arrays):
        columns[j] = <const char*><size_t>array.ctypes.data
    move(columns, len(arrays), arrays[0].strides[0], &out[0], out.shape[0], stream, ahead)
