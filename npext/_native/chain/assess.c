/* Between nodes, the log density is taken to be a parabola, which is exact for a normal one. */
#include "draft.h"

/* The neighbour on each side gives a cell a parabola. The error of the cell's mass is taken to be
   this share of what the two differ by, where they bend the same way, */
#define SMOOTH_DOUBT 0.125
/* and this share where they do not, as at a jump. */
#define JUMP_DOUBT 0.5
/* With only one parabola, it is this share of that one's effect. */
#define LONE_DOUBT 0.25

/* Bounds the mass within `reach` of a node, in the direction +1 or -1, from the trend behind it. */
static double mass_beyond(const slice *s, int64_t node, int direction, double reach) {
    if (s->logs[node] == -INFINITY) return 0;
    double trend = direction * slope(s, direction > 0 ? node - 1 : node);
    if (trend < 0) return density(s, node) * fmin(reach, -2 / trend);
    return isnan(trend) || isinf(reach) ? INFINITY
                                        : exp(s->logs[node] - s->top + trend * reach) * reach;
}

/* Bounds the mass of a peak inside a cell, by where the secants of its neighbours meet. */
static double hidden_peak(const slice *s, int64_t cell) {
    double h = width(s, cell), up = slope(s, cell - 1) * h, down = -slope(s, cell + 1) * h;
    if (isnan(up) && isnan(down)) return INFINITY;
    double first = s->logs[cell] + up, second = s->logs[cell + 1] + down,
           peak = fmin(first, second);
    if (up > 0 && down > 0)
        peak = fmin(peak, s->logs[cell] + up * (second - s->logs[cell]) / (up + down));
    return peak > fmax(s->logs[cell], s->logs[cell + 1]) + 1 ? h * exp(peak - s->top) : 0;
}

static void integrate_cell(slice *s, int64_t cell) {
    double h = width(s, cell), rise = fabs(s->logs[cell + 1] - s->logs[cell]);
    double highest = density(s, cell + (s->logs[cell + 1] > s->logs[cell]));
    /* The mean of exp(-rise t), and under it that of t (1 - t); by series where they cancel. */
    double fall = -expm1(-rise), mean = rise > 0 ? fall / rise : 1;
    double arch = rise > 0.01 ? (2 / fall - 1 - 2 / rise) / rise : 1.0 / 6;

    /* Either neighbour gives a parabola. Their harmonic mean ignores one that spans a jump. */
    double left = -s->bends[cell] * h * h * arch, right = -s->bends[cell + 1] * h * h * arch;
    double bulge = 0, doubt = fabs(left - right);
    if (isnan(doubt)) {
        bulge = isnan(left) ? (isnan(right) ? 0 : right) : left;
        doubt = fabs(bulge) * LONE_DOUBT;
    } else if (left * right > 0) {
        bulge = 2 / (1 / left + 1 / right);
        doubt *= SMOOTH_DOUBT;
    } else {
        doubt *= JUMP_DOUBT;
    }
    /* The series for the parabola's effect on the mass holds only while that is moderate. */
    bulge = fmax(fmin(bulge, 1), -0.5);
    s->masses[cell] = h * highest * mean * (1 + bulge + 0.6 * bulge * bulge);

    /* The leading terms of the rational quadratic's error, halved since they do not add up. */
    double shape = 0.0012 * rise * rise * rise + 0.02 * fabs(bulge) * (rise + fabs(bulge));
    double error = fmin(doubt, 1) + fmin(shape, 0.1);
    if (s->misfits) {
        /* A node's misfit is that of a parabola over two cells, whose mean over one is a sixth.
           Twice that allows for the worst set, which misses by more than the mean. */
        double sum = 0, known = 0;
        for (int64_t node = cell; node <= cell + 1; node++) {
            if (isnan(s->misfits[node])) continue;
            sum += s->misfits[node] * fmin(h / width(s, node == cell ? cell - 1 : node), 4) / 3;
            known++;
        }
        error += known ? sum / known : 1;
    }
    s->errors[cell] = s->masses[cell] * error;
}

void npext_assess_slice(slice *s, double low, double high) {
    s->bends[0] = s->bends[s->cells] = NAN;
    for (int64_t node = 1; node < s->cells; node++) {
        s->bends[node] = (slope(s, node) - slope(s, node - 1)) / (s->x[node + 1] - s->x[node - 1]);
    }
    s->total = 0;
    s->reference = s->cells ? INFINITY : 0;
    for (int64_t cell = 0; cell < s->cells; cell++) {
        int rising = s->logs[cell + 1] > s->logs[cell];
        if (is_steep(s, cell)) {
            s->masses[cell] = s->errors[cell] = 0;
            s->hidden[cell] = mass_beyond(s, cell + rising, rising ? -1 : 1, width(s, cell));
        } else {
            integrate_cell(s, cell);
            s->hidden[cell] = hidden_peak(s, cell);
        }
        s->total += s->masses[cell];
        if (cell == s->summit || cell + 1 == s->summit)
            s->reference = fmin(s->reference, width(s, cell));
    }
    /* Until the peak is resolved, its width stands for the mass. */
    if (s->total > s->reference / (2 * STEEP)) s->reference = s->total;
    s->tails[0] = mass_beyond(s, 0, -1, s->x[0] - low);
    s->tails[1] = mass_beyond(s, s->cells, 1, high - s->x[s->cells]);
}
