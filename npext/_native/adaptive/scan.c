#include "scan.h"

#include <math.h>
#include <string.h>

enum { BLOCK = 128 };

/* Thinning keeps a point for each change by this many e-folds, which is this factor. */
#define FOLDS 4.0
#define FACTOR 54.598
/* This far below the highest logarithm, a density holds no mass over any length. */
#define DEPTH 2200.0
/* A step with fewer e-folds of mass than this adds nothing, and exp would underflow slowly. */
#define NEGLIGIBLE (-100.0)
/* A larger change between two points is taken for a jump, and gets no more edges. */
#define MOST_FOLDS_PER_STEP 32.0
/* A term that underflows falls in stairs, which make teeth of fewer e-folds than this. */
#define TOOTH 1.5
/* The width of the bulk leaves out this share of the mass on either side. */
#define OUTSIDE_BULK 0.15
/* The mass itself calls for this many cells, so that a smooth density needs one round. It is
 * no round number, lest an edge fall within rounding of a jump at a round share of the mass. */
#define BULK_CELLS 13.71

static double known(double log_density) { return log_density < INFINITY ? log_density : -INFINITY; }
static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

/* Returns the first index from `i` on whose value is outside [low, high], or else `stop`. */
static size_t leave_range(const double *values, size_t i, size_t stop, double low, double high) {
    /* Runs of one value, mostly zero, are long, and memcmp passes them fastest. */
    if (i + BLOCK < stop && values[i] >= low && values[i] <= high)
        while (i + BLOCK < stop && !memcmp(values + i, values + i + 1, BLOCK * sizeof *values))
            i += BLOCK;
    while (i < stop && values[i] >= low && values[i] <= high) i++;
    return i;
}

size_t npext_thin(const double *x, const double *values, size_t count, int is_log, size_t stride,
                  double *kept_x, double *kept_log, size_t room) {
    double top = -INFINITY;
    for (size_t i = 0; is_log && i < count; i++) top = greater(known(values[i]), top);
    double nothing = is_log ? top - DEPTH : 0;
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        double value = values[i];
        if (kept < room) {
            kept_log[kept] = is_log ? value : value == 0 ? -INFINITY : log(value);
            kept_x[kept] = x[i];
        }
        kept++;
        size_t next = i + 1, last = count - 1;
        if (isnan(value)) {
            while (next < last && isnan(values[next])) next++;
        } else if (value <= nothing) {
            next = leave_range(values, next, last, -INFINITY, nothing);
        } else {
            next = leave_range(values, next, i + stride < last ? i + stride : last,
                               is_log ? value - FOLDS : value / FACTOR,
                               is_log ? value + FOLDS : value * FACTOR);
        }
        /* The point before a change comes first, so that a jump lies between neighbours. */
        i = next > i + 1 ? next - 1 : next;
    }
    return kept;
}

/* Writes each step's log mass after the step's first point, and returns the largest. */
static double log_masses(npext_scan *scan, double (*height)(double, double)) {
    double top = -INFINITY;
    for (size_t i = 1; i < scan->count; i++) {
        double level = height(known(scan->log[i - 1]), known(scan->log[i]));
        if (level > -INFINITY)
            level += log(lesser(scan->x[i] - scan->x[i - 1], 1e308));
        top = greater(scan->cumulative[i] = level, top);
    }
    return top;
}

static size_t first_to_reach(const npext_scan *scan, double share) {
    size_t i = 1;
    while (i + 1 < scan->count && scan->cumulative[i] < share) i++;
    return i;
}

static double distance(const npext_scan *scan, size_t i) {
    return fabs(scan->x[i] - scan->centre) + scan->width;
}

static int is_sharp_peak(const npext_scan *scan, size_t i) {
    if (i == 0 || i + 1 == scan->count)
        return 0;
    double before = known(scan->log[i - 1]), here = known(scan->log[i]);
    double after = known(scan->log[i + 1]);
    if (!(here > before && here >= after && here - lesser(before, after) > scan->sharp))
        return 0;
    if (i < 2 || i + 2 >= scan->count ||
        here + log(distance(scan, i)) - scan->log_total > scan->log_faint)
        return 1;
    return here - greater(known(scan->log[i - 2]), known(scan->log[i + 2])) > TOOTH;
}

void npext_summarise_scan(npext_scan *scan) {
    size_t count = scan->count;
    const double *level = scan->log;
    /* The lower end of a step cannot overstate a pole, but a lone point has only a higher one. */
    double top = log_masses(scan, lesser), total = scan->cumulative[0] = 0;
    if (!(top > -INFINITY))
        top = log_masses(scan, greater);
    for (size_t i = 1; i < count; i++) {
        double share = scan->cumulative[i] - top;
        scan->cumulative[i] = total += share > NEGLIGIBLE ? exp(share) : 0;
    }
    for (size_t i = 1; total > 0 && i < count; i++) scan->cumulative[i] /= total;
    scan->log_total = top + log(total);
    scan->centre = scan->x[first_to_reach(scan, 0.5)];
    scan->width = scan->x[first_to_reach(scan, 1 - OUTSIDE_BULK)] -
                  scan->x[first_to_reach(scan, OUTSIDE_BULK) - 1];

    double log_width = log(scan->width);
    scan->undefined = scan->sharp_peaks = 0;
    for (size_t i = 0; i < count; i++) {
        double here = known(level[i]), room = here - scan->log_total - scan->log_floor;
        scan->undefined += !(level[i] < INFINITY);
        scan->live[i] = here > scan->underflow &&
                        (room + log_width > 0 || room + log(distance(scan, i)) > 0);
        scan->sharp_peaks += scan->is_sharp_peak[i] = (uint8_t)is_sharp_peak(scan, i);
    }
}

/* The point at a share of the way from a to b, by equal ratios if they are far apart. */
static double between(double a, double b, double share) {
    double ratio = b / a;
    if (ratio > 0 && ratio < INFINITY && (ratio > 2 || ratio < 0.5))
        return a * pow(ratio, share);
    return a * (1 - share) + b * share;
}

size_t npext_first_edges(const npext_scan *scan, double folds, double faint_folds, size_t most,
                         double *edges) {
    for (double spacing = 1;;) {
        double cells = 0, next = spacing, last_log_distance = 0;
        size_t count = 0, last = SIZE_MAX;
        for (size_t i = 0; i < scan->count; i++) {
            /* A density that has all but underflowed has its mass at points that are not live. */
            if (!scan->live[i] && !(i && scan->cumulative[i] > scan->cumulative[i - 1]))
                continue;
            double log_distance = log(distance(scan, i));
            if (last != SIZE_MAX) {
                double a = scan->log[last], b = scan->log[i];
                double mass = greater(a + last_log_distance, b + log_distance) - scan->log_total;
                int faint = mass < scan->log_faint;
                double falls = lesser(fabs(b - a), MOST_FOLDS_PER_STEP);
                double octaves = lesser(fabs(log_distance - last_log_distance), falls) / log(2);
                double step = greater(falls / (faint ? faint_folds : folds), octaves);
                step += BULK_CELLS * (scan->cumulative[i] - scan->cumulative[last]);
                for (; next < cells + step && count < most; next += spacing)
                    edges[count++] = between(scan->x[last], scan->x[i], (next - cells) / step);
                cells += step;
            }
            last = i, last_log_distance = log_distance;
        }
        if (spacing > 1 || !(cells > most + 1.0))
            return count;
        spacing = cells / (most + 1.0);
    }
}
