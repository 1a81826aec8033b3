/* The checks of a law's parameters. None stops early, so that all run in vector lanes. */
#include <float.h>

#include "law.h"
#include "vector/paths.h"

NPEXT_INLINE uint64_t sign_bit(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits >> 63;
}

NPEXT_INLINE int domain_holds(npext_domain domain, const double *values, size_t count) {
    const uint64_t forbids_sign = domain.least >= 0;
    uint64_t faults = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t is_inside = (values[i] >= domain.least) & (values[i] <= domain.most);
        faults |= (is_inside ^ 1) | (sign_bit(values[i]) & forbids_sign);
    }
    return !faults;
}

NPEXT_ON_EACH_PATH_RETURNING(int, npext_law_accepts,
                             (const npext_method_law *law, const npext_parameters *parameters,
                              size_t count),
                             (law, parameters, count)) {
    for (int i = 0; i < law->parameter_count; i++)
        if (!law->domains[i].is_free &&
            !domain_holds(law->domains[i], parameters->values[i], count))
            return 0;
    return !law->accepts || law->accepts(parameters, count);
}

/* Defines a condition that holds if `test` does for every i. */
#define DEFINE_CONDITION(name, test)                                                               \
    NPEXT_ON_EACH_PATH_RETURNING(int, name, (const npext_parameters *parameters, size_t count),    \
                                 (parameters, count)) {                                            \
        const double *const *values = parameters->values;                                          \
        uint64_t passes = 0;                                                                       \
        for (size_t i = 0; i < count; i++) passes += (test);                                       \
        return passes == count;                                                                    \
    }

#define WIDTH (values[1][i] - values[0][i])

DEFINE_CONDITION(npext_width_is_finite, fabs(WIDTH) <= DBL_MAX)
DEFINE_CONDITION(npext_width_is_not_negative, (WIDTH <= DBL_MAX) & (sign_bit(WIDTH) ^ 1))
DEFINE_CONDITION(npext_low_is_below_high, WIDTH > 0)
DEFINE_CONDITION(npext_mode_is_between_ends, (values[0][i] <= values[1][i]) &
                                                 (values[1][i] <= values[2][i]) &
                                                 (values[0][i] < values[2][i]))
