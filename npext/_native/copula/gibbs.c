#include "copula/gibbs.h"

#include <math.h>

/* Four sums side by side, so that each addition need not wait for the last. */
static inline double dot(const double *first, const double *second, size_t count) {
    double sums[4] = {0.0, 0.0, 0.0, 0.0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t lane = 0; lane < 4; lane++) sums[lane] += first[i + lane] * second[i + lane];
    for (; i < count; i++) sums[0] += first[i] * second[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

void npext_gibbs_tally(const npext_gibbs_rows *rows, size_t start, size_t stop,
                       const int32_t *groups, double *sums, double *levels) {
    const size_t width = rows->width, side = width + 1;
    double terms[NPEXT_MOST_SCORES + 1] = {1.0};
    for (size_t row = start; row < stop; row++) {
        const size_t group = (size_t)groups[row];
        const double weight = rows->weights[row];
        for (size_t j = 0; j < width; j++) terms[j + 1] = rows->scores[row * width + j];
        for (size_t i = 0; i < side; i++) {
            double *line = sums + (group * side + i) * side;
            const double factor = weight * terms[i];
            for (size_t j = 0; j <= i; j++) line[j] += factor * terms[j];
        }
        const int32_t *labels = rows->labels + row * rows->label_count;
        for (size_t j = 0; j < rows->label_count; j++)
            levels[group * rows->level_count + (size_t)labels[j]] += weight;
    }
}

/* The log predictive density of a row in a component, from which a member is first taken out. */
static double log_chance(const npext_gibbs_rows *rows, size_t row,
                         const npext_gibbs_components *components, size_t k, int member) {
    const size_t width = rows->width;
    const double *scores = rows->scores + row * width, *mean = components->means + k * width;
    double offsets[NPEXT_MOST_SCORES], distance = 0.0;
    for (size_t j = 0; j < width; j++) offsets[j] = scores[j] - mean[j];
    for (size_t i = 0; i < width; i++) {
        const double white = dot(components->whitening + (k * width + i) * width, offsets, i + 1);
        distance += white * white;
    }
    const double size = components->sizes[k], degrees = components->degrees[k];
    const double own = member ? rows->weights[row] : 0.0;
    double chance = components->constants[2 * k + (size_t)member];
    if (member) {
        const double others = size - own > 1e-9 ? size - own : 1e-9;
        const double left = 1.0 - own * distance * size / others;
        chance += 0.5 * (degrees - own) / own * log(left > 1e-12 ? left : 1e-12);
    } else {
        chance -= 0.5 * (degrees + 1.0) * log(1.0 + distance * size / (size + 1.0));
    }
    const int32_t *labels = rows->labels + row * rows->label_count;
    double product = 1.0;
    for (size_t j = 0; j < rows->label_count; j++) {
        const size_t place = k * rows->level_count + (size_t)labels[j];
        const double count = components->levels[place] - own, least = components->floors[place];
        product *= count > least ? count : least;
        /* One logarithm serves several labels, too few for their product to underflow. */
        if (j % 8 == 7) chance += log(product), product = 1.0;
    }
    return product == 1.0 ? chance : chance + log(product);
}

double npext_gibbs_assign(const npext_gibbs_rows *rows, size_t start, size_t stop,
                          const npext_gibbs_components *components, int32_t *candidates,
                          size_t count, const double *uniforms) {
    double likelihood = 0.0;
    for (size_t row = start; row < stop; row++) {
        int32_t *listed = candidates + row * count, ranked[NPEXT_MOST_CANDIDATES];
        double chances[NPEXT_MOST_CANDIDATES];
        size_t found = 0;
        for (size_t i = 0; i < count; i++) {
            int skip = listed[i] < 0;
            for (size_t j = 0; j < found; j++) skip |= ranked[j] == listed[i];
            if (skip) continue;
            const int member = i == 0 && rows->weights[row] > 0.0;
            const double chance = log_chance(rows, row, components, (size_t)listed[i], member);
            size_t place = found++;
            for (; place > 0 && chances[place - 1] < chance; place--)
                chances[place] = chances[place - 1], ranked[place] = ranked[place - 1];
            chances[place] = chance, ranked[place] = listed[i];
        }
        if (!found) continue;
        const double best = chances[0];
        double total = chances[0] = 1.0;
        for (size_t i = 1; i < found; i++)
            chances[i] = total += chances[i] > best - 20.0 ? exp(chances[i] - best) : 0.0;
        likelihood += rows->weights[row] * (best + log(total));

        size_t chosen = 0, filled = 1;
        while (chosen + 1 < found && chances[chosen] <= uniforms[row - start] * total) chosen++;
        listed[0] = ranked[chosen];
        for (size_t i = 0; i < found; i++)
            if (i != chosen) listed[filled++] = ranked[i];
        while (filled < count) listed[filled++] = -1;
    }
    return likelihood;
}

/* The normal quantile of p <= 1/2 to 5e-4, from Abramowitz and Stegun's Handbook, 26.2.23. */
static double rough_quantile(double p) {
    const double t = sqrt(-2.0 * log(p));
    const double above = 2.515517 + t * (0.802853 + t * 0.010328);
    return above / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
}

/* A standard normal variate, given that it lies between `low` and `high`. */
static double truncated_normal(double low, double high, double u) {
    if (high < -low) return -truncated_normal(-high, -low, u);
    /* Now the interval leans to the right, where erfc keeps its precision. */
    if ((high - low) * (1.0 + high) < 0.5) {
        /* The density is nearly a straight line, and this inverts it to first order. */
        const double tilt = 0.25 * (high - low) * (high + low);
        return low + (high - low) * (u - tilt * u * (1.0 - u));
    }
    double value;
    if (low > 6.0) {
        /* So far out, the tail is nearly exponential. */
        value = low - log(1.0 - u * (1.0 - exp((low - high) * low))) / low;
    } else {
        const double root_half = 0.7071067811865476;
        const double from = low < -6.0 ? 1.0 : 0.5 * erfc(root_half * low);
        const double to = high > 9.0 ? 0.0 : 0.5 * erfc(root_half * high);
        const double p = to + (1.0 - u) * (from - to);
        value = p < 0.5 ? -rough_quantile(p + 1e-300) : rough_quantile(1.0 - p + 1e-17);
    }
    return value < low ? low : value > high ? high : value;
}

void npext_gibbs_impute(const npext_gibbs_rows *rows, size_t start, size_t stop,
                        const int32_t *groups, const double *means, const double *precisions,
                        const double *uniforms) {
    const size_t width = rows->width;
    double offsets[NPEXT_MOST_SCORES];
    for (size_t row = start; row < stop; row++) {
        const size_t k = (size_t)groups[row];
        const double *precision = precisions + k * width * width;
        const double *lows = rows->lows + row * width, *highs = rows->highs + row * width;
        double *scores = rows->scores + row * width;
        for (size_t j = 0; j < width; j++) offsets[j] = scores[j] - means[k * width + j];
        for (size_t i = 0; i < width; i++) {
            if (lows[i] == highs[i]) continue;
            const double *line = precision + i * width;
            const double centre = scores[i] - dot(line, offsets, width) / line[i];
            const double sharpness = sqrt(line[i]);
            const double drawn =
                truncated_normal((lows[i] - centre) * sharpness, (highs[i] - centre) * sharpness,
                                 uniforms[(row - start) * width + i]);
            scores[i] = centre + drawn / sharpness;
            offsets[i] = scores[i] - means[k * width + i];
        }
    }
}
