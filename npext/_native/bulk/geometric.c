/* NumPy's geometric variates. */
#include "counts.h"
#include "kernels.h"
#include "ziggurat.h"

/* From this chance on, NumPy inverts the CDF. Below it, it rounds up an exponential variate. */
#define LEAST_FOR_INVERSION (1.0 / 3)
/* Below this chance, a count may not fit in 64 bits. */
#define LEAST_CHANCE 1e-15

typedef struct {
    const npext_method_law *law;
    double chance;
} geometric;

static int64_t draw_exactly(npext_bitgen *bitgen, void *constants) {
    const geometric *of = constants;
    return ((int64_t (*)(npext_bitgen *, double))of->law->draw)(bitgen, of->chance);
}

static void fill_by_inversion(geometric of, npext_source *source, int64_t *out, size_t count) {
    double cdf[LONGEST_CDF];
    size_t length = 0;
    for (double beyond = 1; beyond > UNTABULATED_TAIL; length++)
        cdf[length] = 1 - (beyond *= 1 - of.chance);
    npext_invert_cdf(&(npext_exact_count){draw_exactly, &of, 1, 1}, cdf, length, 1e-13, source, out,
                     count);
}

static void fill_by_rounding(double chance, npext_source *source, int64_t *out, size_t count) {
    enum { WAITS = 4 * SOURCE_BLOCK };
    _Alignas(64) double waits[WAITS];
    const double rate = -log1p(-chance);
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, WAITS);
        npext_ziggurat_fill(0, source, &(npext_rescaling){NULL, NULL, 0, 0}, waits, size);
        for (size_t i = 0; i < size; i++) waits[i] /= rate;
        for (size_t i = 0; i < size; i++) {
            const int64_t whole = (int64_t)waits[i];
            out[done + i] = whole + ((double)whole < waits[i]);
        }
    }
}

void npext_geometrics(const npext_method_law *law, npext_source *source,
                      const npext_parameters *parameters, void *out, size_t count) {
    const double chance = parameters->values[0][0];
    const int has_one_chance = !parameters->vary && chance >= LEAST_CHANCE;
    if (has_one_chance && chance < LEAST_FOR_INVERSION)
        fill_by_rounding(chance, source, out, count);
    else if (has_one_chance && count >= FEWEST_FOR_A_CDF)
        fill_by_inversion((geometric){law, chance}, source, out, count);
    else npext_draw_each(law, source, parameters, out, count);
}
