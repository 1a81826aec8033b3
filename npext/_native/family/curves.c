#include "curves.h"

#include "roots.h"

void npext_follow_curves(const npext_curves *curves, int inverse, const double *values,
                         size_t length, double *out, double *slopes) {
    const double *starts = inverse ? curves->z_left : curves->left;
    const double *stops = inverse ? curves->z_right : curves->right;
    for (size_t member = 0; member < curves->count; member++) {
        const int64_t first = curves->firsts[member], last = curves->firsts[member + 1] - 1;
        int64_t panel = first;
        for (size_t i = member * length; i < (member + 1) * length; i++) {
            /* The values mostly rise, so the last panel is a good start. */
            while (panel > first && values[i] < starts[panel]) panel--;
            while (panel < last && values[i] > stops[panel]) panel++;
            const double *c = curves->coefficients + panel * NPEXT_CURVE_TERMS;
            const double half = (curves->right[panel] - curves->left[panel]) / 2;
            double t = 2 * (values[i] - starts[panel]) / (stops[panel] - starts[panel]) - 1;
            t = inverse ? rising_root(c, NPEXT_CURVE_TERMS, values[i], t) : clamped(t, -1, 1);
            const double z = value_and_slope(c, NPEXT_CURVE_TERMS, t, slopes + i);
            /* A panel that could not be resolved may swing past its ends. */
            out[i] = inverse ? curves->left[panel] + (t + 1) * half
                             : clamped(z, curves->z_left[panel], curves->z_right[panel]);
            slopes[i] /= half;
        }
    }
}
