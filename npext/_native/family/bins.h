/* One bin of a row: its area, its density, its quantile and its parts. */
#ifndef NPEXT_BINS_H
#define NPEXT_BINS_H

#include "elementary.h"
#include "rows.h"

/* The heights are the density at the two ends, up to a factor. A point mass has left == right. */
typedef struct {
    int shape;
    double left, right, first_height, last_height, mass;
} bin;

/* An exponential or a power law is an exponential in the coordinate x or log(x). */
static inline double bin_length(int shape, double left, double right) {
    if (shape != NPEXT_ROW_LOGLOG) return right - left;
    const double ratio = (right - left) / left;
    return isinf(ratio) ? portable_log(right) - portable_log(left) : portable_log1p(ratio);
}

/* The logarithm of the factor by which the mass per unit of that coordinate grows across it. */
static inline double bin_growth(const bin *b) {
    const double growth = portable_log(b->last_height) - portable_log(b->first_height);
    return b->shape == NPEXT_ROW_LOGLOG ? growth + bin_length(b->shape, b->left, b->right) : growth;
}

static inline double bin_area(const bin *b) {
    const double length = bin_length(b->shape, b->left, b->right);
    if (b->shape == NPEXT_ROW_STEP) return b->first_height * length;
    if (b->shape == NPEXT_ROW_LINEAR) return (b->first_height + b->last_height) / 2 * length;
    if (!(b->first_height > 0 && b->last_height > 0)) return 0;
    const double growth = bin_growth(b), decay = fabs(growth);
    double peak = growth > 0 ? b->last_height : b->first_height;
    if (b->shape == NPEXT_ROW_LOGLOG) peak *= growth > 0 ? b->right : b->left;
    return peak * length * (decay > 0 ? -portable_expm1(-decay) / decay : 1);
}

/* This and the rest take a bin that has mass and width, and x inside it. */
static inline double bin_height(const bin *b, double x) {
    if (b->shape == NPEXT_ROW_STEP || x == b->left) return b->first_height;
    if (x == b->right) return b->last_height;
    const double length = bin_length(b->shape, b->left, b->right);
    const double before = bin_length(b->shape, b->left, x) / length;
    const double after = bin_length(b->shape, x, b->right) / length;
    if (b->shape == NPEXT_ROW_LINEAR) return after * b->first_height + before * b->last_height;
    return portable_exp(after * portable_log(b->first_height) +
                        before * portable_log(b->last_height));
}

/* Returns the x below which lies `share` of the bin's mass. `rest` is 1 - share, with its digits.
 */
static inline double bin_quantile(const bin *b, double share, double rest) {
    if (!(share > 0)) return b->left;
    if (!(rest > 0)) return b->right;
    if (b->shape == NPEXT_ROW_LINEAR) {
        const double sum = b->first_height + b->last_height;
        const double first = b->first_height / sum, last = b->last_height / sum;
        const double height = sqrt(rest * first * first + share * last * last);
        rest /= last + height;
        share /= first + height;
    } else if (b->shape > NPEXT_ROW_LINEAR) {
        /* From the dense end, so that nothing overflows. */
        const double growth = bin_growth(b), decay = fabs(growth);
        const double near = growth > 0 ? rest : share, far = growth > 0 ? share : rest;
        const double lost = near * portable_expm1(-decay);
        const double fall =
            lost > -0.5 ? portable_log1p(lost) : portable_log(far + near * portable_exp(-decay));
        const double gone = decay > 0 ? -fall / decay : near;
        share = growth > 0 ? 1 - gone : gone;
        rest = growth > 0 ? gone : 1 - gone;
    }
    const double length = bin_length(b->shape, b->left, b->right);
    const double from = share <= rest ? b->left : b->right;
    const double step = (share <= rest ? share : -rest) * length;
    if (b->shape != NPEXT_ROW_LOGLOG) return clamped(from + step, b->left, b->right);
    return clamped(from * portable_exp(step), b->left, b->right);
}

/* The part of any bin that lies in [low, high]. */
static inline bin bin_part(bin whole, double low, double high) {
    bin part = whole;
    if (low <= whole.left && high >= whole.right) return whole;
    part.left = fmax(low, whole.left), part.right = fmin(high, whole.right), part.mass = 0;
    if (!(part.left < part.right && whole.mass > 0)) return part;
    part.first_height = bin_height(&whole, part.left);
    part.last_height = bin_height(&whole, part.right);
    part.mass = whole.mass * clamped(bin_area(&part) / bin_area(&whole), 0, 1);
    return part;
}

#endif
