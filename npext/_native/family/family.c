#include "family.h"

#include <float.h>

double npext_spaced(enum npext_spacing spacing, double value) { return spaced(spacing, value); }

static double evaluate(const npext_family *family, enum npext_function function, double value,
                       double first, double second, size_t *beyond) {
    if (family->rows)
        return npext_row_function(family->rows, row_index(family->rows, first), function, value);
    if (family->interpolated)
        return npext_interpolated_function(family->interpolated, first, function, value);
    if (family->discrete)
        return npext_discrete_function(family->discrete, first, second, function, value, beyond);
    const npext_member member = npext_member_at(family->patches, first, second);
    return npext_member_function(&member, function, value, beyond);
}

static enum npext_window_verdict find_window(const npext_family *family, double first,
                                             double second, double low, double high,
                                             double window[2]) {
    window[0] = window[1] = 0;
    if (!(low <= high)) return NPEXT_WINDOW_NO_MASS;
    if (family->rows)
        return npext_row_reaches(family->rows, row_index(family->rows, first), low, high)
                   ? NPEXT_WINDOW_USABLE
                   : NPEXT_WINDOW_NO_MASS;
    if (family->interpolated)
        return npext_interpolated_window(family->interpolated, first, low, high, window);
    if (family->discrete)
        return npext_discrete_window(family->discrete, first, second, low, high, window);
    const npext_member member = npext_member_at(family->patches, first, second);
    return npext_member_window(&member, low, high, window);
}

static double bounded_quantile(const npext_family *family, int drawing, double u, double first,
                               double second, double low, double high, const double window[2]) {
    if (family->rows)
        return npext_row_between(family->rows, row_index(family->rows, first), u, low, high);
    if (family->interpolated)
        return npext_interpolated_between(family->interpolated, first, u, low, high, window);
    if (drawing && u == 0 && isinf(low)) u = FIRST_UNIFORM;
    if (family->discrete)
        return npext_discrete_between(family->discrete, first, second, u, low, high, window);
    const npext_member member = npext_member_at(family->patches, first, second);
    return npext_member_between(&member, u, low, high, window);
}

size_t npext_family_map(const npext_family *family, enum npext_function function,
                        const npext_operands *operands, double *values, size_t count) {
    const npext_column first = operands->first, second = operands->second;
    size_t beyond = 0;
    if (operands->low.values)
        for (size_t i = 0; i < count; i++) {
            const double window[2] = {element(operands->window_low, i),
                                      element(operands->window_high, i)};
            values[i] = bounded_quantile(
                family, function == NPEXT_ASK_VARIATE, values[i], element(first, i),
                element(second, i), element(operands->low, i), element(operands->high, i), window);
        }
    else if (function != NPEXT_ASK_PPF && function != NPEXT_ASK_VARIATE)
        for (size_t i = 0; i < count; i++)
            values[i] = evaluate(family, function, values[i], element(first, i), element(second, i),
                                 &beyond);
    else if (family->rows)
        npext_row_quantiles(family->rows, first, values, values, count);
    else if (family->interpolated)
        npext_interpolated_quantiles(family->interpolated, first, values, values, count);
    else if (family->discrete)
        beyond = npext_discrete_quantiles(family->discrete, function, first, second, values, values,
                                          count);
    else
        beyond =
            npext_patch_quantiles(family->patches, function, first, second, values, values, count);
    return beyond;
}

size_t npext_family_windows(const npext_family *family, const npext_operands *operands,
                            double *window_low, double *window_high, size_t count,
                            enum npext_window_verdict *verdict) {
    for (size_t i = 0; i < count; i++) {
        const double low = element(operands->low, i), high = element(operands->high, i);
        const double first = element(operands->first, i), second = element(operands->second, i);
        double window[2];
        *verdict = find_window(family, first, second, low, high, window);
        if (*verdict != NPEXT_WINDOW_USABLE) return i;
        window_low[i] = window[0], window_high[i] = window[1];
    }
    return count;
}

void npext_family_round(const npext_family *family, const npext_operands *operands,
                        const double *values, float *out, size_t count) {
    const int points =
        family->discrete || (family->rows && family->rows->shape == NPEXT_ROW_POINTS);
    for (size_t i = 0; i < count; i++) {
        out[i] = (float)clamped(values[i], -FLT_MAX, FLT_MAX);
        if (points) continue;
        const double first = element(operands->first, i), second = element(operands->second, i);
        double low = npext_family_quantile(family, 0, first, second);
        double high = npext_family_quantile(family, 1, first, second);
        if (operands->low.values) {
            low = fmax(low, element(operands->low, i));
            high = fmin(high, element(operands->high, i));
        }
        if (out[i] < low || out[i] > high) {
            const float inner = nextafterf(out[i], out[i] < low ? FLT_MAX : -FLT_MAX);
            if (inner >= low && inner <= high) out[i] = inner;
        }
    }
}

void npext_family_reach(const npext_family *family, double first, double second, double *reach) {
    double positions[2];
    const npext_tree *tree = family->discrete ? &family->discrete->tree : &family->patches->tree;
    const int32_t cell = find_cell(tree, first, second, positions);
    memcpy(reach,
           family->discrete ? family->discrete->cells[cell].reach
                            : family->patches->cells[cell].reach,
           2 * sizeof *reach);
}

int npext_family_accepts(const void *pointer, double first, double second) {
    const npext_family *family = pointer;
    if (!(first >= family->low[0] && first <= family->high[0] && second >= family->low[1] &&
          second <= family->high[1]))
        return 0;
    return !family->rows || (first == floor(first) &&
                             npext_row_has_mass(family->rows, row_index(family->rows, first)));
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
