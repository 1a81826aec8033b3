#include "family.h"

static double evaluate(const npext_family *family, enum npext_function function, double value,
                       double first, double second, size_t *beyond) {
    if (family->rows)
        return npext_row_function(family->rows, row_index(family->rows, first), function, value);
    const npext_member member = npext_member_at(family->patches, first, second);
    return npext_member_function(&member, function, value, beyond);
}

static enum npext_window_verdict find_window(const npext_family *family, double first,
                                             double second, double low, double high,
                                             double window[2]) {
    window[0] = window[1] = 0;
    if (!(low <= high)) return NPEXT_WINDOW_NO_MASS;
    if (family->rows) {
        const double mass = npext_row_mass(family->rows, row_index(family->rows, first), low, high);
        return mass > 0 ? NPEXT_WINDOW_USABLE : NPEXT_WINDOW_NO_MASS;
    }
    const npext_member member = npext_member_at(family->patches, first, second);
    return npext_member_window(&member, low, high, window);
}

static double bounded_quantile(const npext_family *family, int drawing, double u, double first,
                               double second, double low, double high, const double window[2]) {
    if (family->rows)
        return npext_row_between(family->rows, row_index(family->rows, first), u, low, high);
    const npext_member member = npext_member_at(family->patches, first, second);
    if (drawing && u == 0 && isinf(low)) u = FIRST_UNIFORM;
    return npext_member_between(&member, u, low, high, window);
}

size_t npext_family_map(const npext_family *family, enum npext_function function,
                        const npext_operands *operands, size_t start, const double *values,
                        double *out, size_t count) {
    const npext_column first = advanced(operands->first, start);
    const npext_column second = advanced(operands->second, start);
    size_t beyond = 0;
    if (operands->low.values)
        for (size_t i = 0; i < count; i++) {
            const size_t at = start + i;
            const double window[2] = {element(operands->window_low, at),
                                      element(operands->window_high, at)};
            out[i] =
                bounded_quantile(family, function == NPEXT_ASK_VARIATE, values[i],
                                 element(first, i), element(second, i), element(operands->low, at),
                                 element(operands->high, at), window);
        }
    else if (function != NPEXT_ASK_PPF && function != NPEXT_ASK_VARIATE)
        for (size_t i = 0; i < count; i++)
            out[i] = evaluate(family, function, values[i], element(first, i), element(second, i),
                              &beyond);
    else if (family->rows)
        npext_row_quantiles(family->rows, first, values, out, count);
    else
        beyond =
            npext_patch_quantiles(family->patches, function, first, second, values, out, count);
    return beyond;
}

size_t npext_family_windows(const npext_family *family, const npext_operands *operands,
                            size_t start, double *window_low, double *window_high, size_t count,
                            enum npext_window_verdict *verdict) {
    for (size_t i = 0; i < count; i++) {
        const size_t at = start + i;
        const double low = element(operands->low, at), high = element(operands->high, at);
        const double first = element(operands->first, at), second = element(operands->second, at);
        double window[2];
        *verdict = find_window(family, first, second, low, high, window);
        if (*verdict != NPEXT_WINDOW_USABLE) return i;
        window_low[i] = window[0], window_high[i] = window[1];
    }
    return count;
}

void npext_family_round(const npext_family *family, const npext_operands *operands, size_t start,
                        const double *values, float *out, size_t count) {
    const int points = family->rows && family->rows->shape == NPEXT_ROW_POINTS;
    for (size_t i = 0; i < count; i++) {
        const size_t at = start + i;
        out[i] = (float)values[i];
        if (points) continue;
        double low = npext_family_quantile(family, 0, element(operands->first, at),
                                           element(operands->second, at));
        double high = npext_family_quantile(family, 1, element(operands->first, at),
                                            element(operands->second, at));
        if (operands->low.values) {
            low = fmax(low, element(operands->low, at));
            high = fmin(high, element(operands->high, at));
        }
        if (out[i] < low || out[i] > high) {
            const float inner = nextafterf(out[i], out[i] < low ? INFINITY : -INFINITY);
            if (inner >= low && inner <= high) out[i] = inner;
        }
    }
}

int npext_family_accepts(const void *pointer, double first, double second) {
    const npext_family *family = pointer;
    return first >= family->low[0] && first <= family->high[0] && second >= family->low[1] &&
           second <= family->high[1] && (!family->rows || first == floor(first));
}

double npext_family_quantile(const void *family, double u, double first, double second) {
    size_t beyond = 0;
    return evaluate(family, NPEXT_ASK_PPF, u, first, second, &beyond);
}

double npext_family_variate(const void *family, double u, double first, double second) {
    size_t beyond = 0;
    return evaluate(family, NPEXT_ASK_VARIATE, u, first, second, &beyond);
}

int npext_family_bounded(const void *family, int drawing, double u, double first, double second,
                         double low, double high, double *out) {
    double window[2];
    const enum npext_window_verdict verdict = find_window(family, first, second, low, high, window);
    if (verdict == NPEXT_WINDOW_USABLE)
        *out = bounded_quantile(family, drawing, u, first, second, low, high, window);
    return (int)verdict;
}
