#include "rows.h"

#include "bins.h"
#include "shares.h"

/* A difference of running sums that is less than this share of them has lost too many digits, and
 * its masses are added up afresh. */
#define LEAST_DIFFERENCE 0x1p-13
/* Two numbers that differ by more than this share keep their order through the plain sum of a short
 * row, and through `share_of`. */
#define TIE 0x1p-46
enum { GROUP = 4 };

typedef struct {
    const double *masses, *sums, *x, *heights;
    size_t width;
    int shape, point_masses;
    double total;
} row_view;

NPEXT_INLINE row_view view_with(const npext_rows *rows, size_t row, const double *sums) {
    const size_t width = rows->width;
    const double *heights = rows->heights ? rows->heights + row * (width + 1) : NULL;
    return (row_view){rows->masses + row * width,
                      sums,
                      rows->x + row * rows->x_step,
                      heights,
                      width,
                      rows->shape,
                      rows->point_masses,
                      sums[width - 1]};
}

static row_view view_of(const npext_rows *rows, size_t row, double spare[NPEXT_SHORT_ROW]) {
    if (rows->sums) return view_with(rows, row, rows->sums + row * rows->width);
    running_sums(rows->masses + row * rows->width, rows->width, spare);
    return view_with(rows, row, spare);
}

NPEXT_INLINE bin bin_of(const row_view *row, size_t j) {
    bin b = {row->shape, row->x[j], row->x[j + (row->shape != NPEXT_ROW_POINTS)],
             1,          1,         row->masses[j]};
    if (row->heights) b.first_height = row->heights[j], b.last_height = row->heights[j + 1];
    return b;
}

NPEXT_INLINE double sum_before(const row_view *row, size_t j) { return j ? row->sums[j - 1] : 0; }

static size_t count_up_to(const double *values, size_t count, double limit) {
    return limit == INFINITY ? count : count_below(values, count, nextafter(limit, INFINITY));
}

/* The mass of the bins from `first` up to `stop`. */
static double mass_of(const row_view *row, size_t first, size_t stop) {
    if (first >= stop) return 0;
    double mass = row->sums[stop - 1] - sum_before(row, first);
    if (mass >= LEAST_DIFFERENCE * row->sums[stop - 1]) return mass;
    for (accumulator a = {0, 0}; stop > first; stop--) mass = accumulate(&a, row->masses[stop - 1]);
    return mass;
}

/* A mass as a probability, given the size of the sums whose rounding it bears. */
static double share_of(const row_view *row, double mass, double size) {
    const double share = fmin(mass / row->total, 1);
    const double fraction = simple_fraction(share, ROUNDING * (size / row->total));
    return fraction == share || are_counts(row->masses, row->width) ? share : fraction;
}

static double lower_share(const row_view *row, double mass) { return share_of(row, mass, mass); }

/* Unless it is small, an upper tail is a difference from the total. */
static double upper_share(const row_view *row, double mass) {
    return share_of(row, mass, mass >= LEAST_DIFFERENCE * row->total ? row->total : mass);
}

/* The first or last point of the support. */
static double support_end(const row_view *row, int upper) {
    size_t j = upper ? row->width - 1 : 0;
    for (size_t left = row->width; left > 1 && !(row->masses[j] > 0); left--)
        j = upper ? j - 1 : j + 1;
    return upper ? bin_of(row, j).right : bin_of(row, j).left;
}

/* The x in bin j below which the row has the mass `target`. */
NPEXT_INLINE double within_bin(const row_view *row, size_t j, double target) {
    const bin b = bin_of(row, j);
    return bin_quantile(&b, (target - sum_before(row, j)) / b.mass,
                        (row->sums[j] - target) / b.mass);
}

/* Whether the target u * total lies between two sums whatever the rounding. */
NPEXT_INLINE int is_clear(double u, double target, double before, double after) {
    return target * (1 - TIE) > before && target * (1 + TIE) < after && u > TIE;
}

static double quantile(const row_view *row, double u) {
    if (!(u > 0 && u < 1)) return u == 0 || u == 1 ? support_end(row, u == 1) : NAN;
    const double target = u * row->total;
    size_t j = count_below(row->sums, row->width - 1, target);
    if (!is_clear(u, target, sum_before(row, j), row->sums[j])) {
        /* The very shares that cdf gives decide. */
        j = 0;
        for (size_t last = row->width - 1; j < last;) {
            const size_t middle = (j + last) / 2;
            if (lower_share(row, row->sums[middle]) >= u)
                last = middle;
            else
                j = middle + 1;
        }
    }
    return row->shape == NPEXT_ROW_POINTS ? row->x[j] : within_bin(row, j, target);
}

static double upper_quantile(const row_view *row, double q) {
    if (!(q > 0 && q < 1)) return q == 0 || q == 1 ? support_end(row, q == 0) : NAN;
    size_t j = 0;
    for (size_t last = row->width - 1; j < last;) {
        const size_t middle = (j + last) / 2;
        const double mass = mass_of(row, middle + 1, row->width), share = mass / row->total;
        if ((fabs(share - q) > TIE ? share : upper_share(row, mass)) <= q)
            last = middle;
        else
            j = middle + 1;
    }
    if (row->shape == NPEXT_ROW_POINTS) return row->x[j];
    const bin b = bin_of(row, j);
    const double rest = (q * row->total - mass_of(row, j + 1, row->width)) / b.mass;
    return bin_quantile(&b, 1 - rest, rest);
}

/* What lies in a closed interval: two bins that may be cut, and the whole ones between them. */
typedef struct {
    bin head, tail;
    size_t first, stop;
    double middle, total;
} window;

/* The first bin that may have mass at or above x. */
static size_t first_bin_from(const row_view *row, double x) {
    if (row->shape == NPEXT_ROW_POINTS) return count_below(row->x, row->width, x);
    return row->point_masses ? count_below(row->x + 1, row->width, x)
                             : count_up_to(row->x + 1, row->width, x);
}

static window window_of(const row_view *row, double low, double high) {
    window w = {0};
    const size_t first = first_bin_from(row, low);
    const size_t stop = count_up_to(row->x, row->width, high);
    if (first >= stop) return w;
    w.head = bin_part(bin_of(row, first), low, high);
    if (stop - first > 1) w.tail = bin_part(bin_of(row, stop - 1), low, high);
    w.first = first + 1, w.stop = stop - 1;
    w.middle = mass_of(row, w.first, w.stop);
    w.total = w.head.mass + w.middle + w.tail.mass;
    return w;
}

static double lower_tail(const row_view *row, double x) {
    if (row->shape == NPEXT_ROW_POINTS) return sum_before(row, count_up_to(row->x, row->width, x));
    const size_t j = count_up_to(row->x + 1, row->width, x);
    return sum_before(row, j) + (j < row->width ? bin_part(bin_of(row, j), -INFINITY, x).mass : 0);
}

static double upper_tail(const row_view *row, double x) {
    const size_t j = count_up_to(row->x, row->width, x);
    const int cut = j > 0 && row->shape != NPEXT_ROW_POINTS && row->x[j] > x;
    return mass_of(row, j, row->width) + (cut ? bin_part(bin_of(row, j - 1), x, INFINITY).mass : 0);
}

static double log_density(const row_view *row, double x) {
    size_t j = count_up_to(row->x + 1, row->width, x);
    if (x < row->x[0] || x > row->x[row->width]) return -INFINITY;
    /* The last point of the support belongs to the bin before it. */
    if ((j == row->width || !(row->masses[j] > 0)) && x == support_end(row, 1))
        j = count_below(row->x + 1, row->width, x);
    if (j == row->width || !(row->masses[j] > 0)) return -INFINITY;
    const bin b = bin_of(row, j);
    if (b.left == b.right) return -INFINITY;
    return portable_log(b.mass / row->total) + portable_log(bin_height(&b, x) / bin_area(&b));
}

static double cdf(const row_view *row, double x) { return lower_share(row, lower_tail(row, x)); }

static double sf(const row_view *row, double x) { return upper_share(row, upper_tail(row, x)); }

int npext_row_has_mass(const npext_rows *rows, size_t index) {
    double spare[NPEXT_SHORT_ROW];
    return view_of(rows, index, spare).total > 0;
}

double npext_row_function(const npext_rows *rows, size_t index, enum npext_function function,
                          double value) {
    double spare[NPEXT_SHORT_ROW];
    const row_view row = view_of(rows, index, spare);
    if (isnan(value)) return NAN;
    switch (function) {
    case NPEXT_ASK_ISF: return upper_quantile(&row, value);
    case NPEXT_ASK_CDF: return cdf(&row, value);
    case NPEXT_ASK_SF: return sf(&row, value);
    case NPEXT_ASK_LOGCDF: return log_of_tail(cdf(&row, value), sf(&row, value));
    case NPEXT_ASK_LOGSF: return log_of_tail(sf(&row, value), cdf(&row, value));
    case NPEXT_ASK_PMF: return window_of(&row, value, value).total / row.total;
    case NPEXT_ASK_LOGPDF:
        return row.shape == NPEXT_ROW_POINTS
                   ? portable_log(window_of(&row, value, value).total / row.total)
                   : log_density(&row, value);
    default: return quantile(&row, value);
    }
}

/* The rows of a group are searched in step, so that each waits for memory while the others do. */
NPEXT_INLINE void search_group(const npext_rows *rows, npext_column row, const double *u,
                               double *out) {
    const size_t width = rows->width;
    const double *sums[GROUP], *masses[GROUP], *found[GROUP];
    double spare[GROUP][NPEXT_SHORT_ROW], targets[GROUP], totals[GROUP] = {0};
    size_t indices[GROUP];
    for (int k = 0; k < GROUP; k++) {
        indices[k] = row_index(rows, element(row, k));
        masses[k] = rows->masses + indices[k] * width;
        found[k] = sums[k] = rows->sums ? rows->sums + indices[k] * width : spare[k];
    }
    /* Plain sums find a clear target, but the place within a bin depends on their last bits. */
    if (!rows->sums && rows->shape == NPEXT_ROW_POINTS)
        for (size_t j = 0; j < width; j++)
            for (int k = 0; k < GROUP; k++) spare[k][j] = totals[k] += masses[k][j];
    else if (!rows->sums)
        for (int k = 0; k < GROUP; k++) running_sums(masses[k], width, spare[k]);
    for (int k = 0; k < GROUP; k++) targets[k] = u[k] * sums[k][width - 1];
    for (size_t count = width; count > 1; count -= count / 2)
        for (int k = 0; k < GROUP; k++)
            found[k] += (count / 2) & -(size_t)(found[k][count / 2 - 1] < targets[k]);
    for (int k = 0; k < GROUP; k++) {
        const size_t j = (size_t)(found[k] - sums[k]);
        const double before = found[k][-(j > 0)] * (j > 0), target = targets[k];
        const int clear = is_clear(u[k], target, before, *found[k]);
        if (clear && rows->shape == NPEXT_ROW_POINTS)
            out[k] = rows->x[indices[k] * rows->x_step + j];
        else if (clear) {
            const row_view view = view_with(rows, indices[k], sums[k]);
            out[k] = within_bin(&view, j, target);
        } else
            out[k] = npext_row_function(rows, indices[k], NPEXT_ASK_PPF, u[k]);
    }
}

void npext_row_quantiles(const npext_rows *rows, npext_column row, const double *u, double *out,
                         size_t count) {
    const npext_rows table = *rows; /* a copy, which writing to `out` cannot change */
    size_t i = 0;
    for (; i + GROUP <= count; i += GROUP) search_group(&table, advanced(row, i), u + i, out + i);
    for (; i < count; i++)
        out[i] = npext_row_function(rows, row_index(rows, element(row, i)), NPEXT_ASK_PPF, u[i]);
}

int npext_row_reaches(const npext_rows *rows, size_t index, double low, double high) {
    double spare[NPEXT_SHORT_ROW];
    const row_view row = view_of(rows, index, spare);
    if (window_of(&row, low, high).total > 0) return 1;
    if (low != high || row.shape == NPEXT_ROW_POINTS) return 0;
    /* At an edge, either bin will do. */
    const size_t first = count_below(row.x + 1, row.width, low);
    return mass_of(&row, first, count_up_to(row.x, row.width, low)) > 0;
}

/* The whole bin of a window that holds the mass `*target`, which becomes the mass within it. */
static bin middle_bin(const row_view *row, const window *w, double *target) {
    size_t j = w->first, last = w->stop - 1;
    while (!(row->masses[last] > 0)) last--;
    if (w->middle >= LEAST_DIFFERENCE * row->sums[last]) {
        *target += sum_before(row, j);
        j += count_below(row->sums + j, last - j, *target);
        *target -= sum_before(row, j);
    }
    for (; j < last && (*target > row->masses[j] || !(row->masses[j] > 0)); j++)
        *target -= row->masses[j];
    return bin_of(row, j);
}

double npext_row_between(const npext_rows *rows, size_t index, double u, double low, double high) {
    double spare[NPEXT_SHORT_ROW];
    const row_view row = view_of(rows, index, spare);
    const window w = window_of(&row, low, high);
    if (!(u >= 0 && u <= 1)) return NAN;
    if (!(w.total > 0)) return low;
    /* A target that is within rounding of the end of a bin belongs to that bin. */
    const double wanted = u * w.total, size = sum_before(&row, w.first - 1) + wanted;
    const double slack = ROUNDING * clamped(size, 0, wanted / LEAST_DIFFERENCE);
    double target = u < 1 ? wanted - slack : INFINITY;
    bin b = w.head;
    if (!(b.mass > 0) || (target > b.mass && (w.middle > 0 || w.tail.mass > 0))) {
        target -= b.mass;
        if (w.middle > 0 && (target <= w.middle || !(w.tail.mass > 0))) {
            b = middle_bin(&row, &w, &target);
        } else {
            target -= w.middle;
            b = w.tail;
        }
    }
    if (row.shape == NPEXT_ROW_POINTS) return b.left;
    target += slack;
    return bin_quantile(&b, target / b.mass, (b.mass - target) / b.mass);
}

size_t npext_copy_weights(const double *weights, double *out, size_t count, size_t width,
                          double least, double most) {
    size_t bad = count;
    for (size_t i = 0; i < count; i++, weights += width, out += width) {
        double sum = 0, lowest = 0;
        for (size_t j = 0; j < width; j++) {
            const double weight = out[j] = weights[j];
            sum += weight;
            lowest = lowest < weight ? lowest : weight;
        }
        if (!(lowest >= 0 && sum >= least && sum <= most) && bad == count) bad = i;
    }
    return bad;
}

void npext_running_sums(const double *masses, double *sums, size_t count, size_t width) {
    for (size_t i = 0; i < count; i++) running_sums(masses + i * width, width, sums + i * width);
}

void npext_bin_areas(const npext_rows *rows, size_t first, size_t stop, double *masses) {
    for (size_t i = first; i < stop; i++) {
        const double *x = rows->x + i * rows->x_step,
                     *heights = rows->heights + i * (rows->width + 1);
        for (size_t j = 0; j < rows->width; j++) {
            const bin b = {rows->shape, x[j], x[j + 1], heights[j], heights[j + 1], 0};
            masses[i * rows->width + j] = bin_area(&b);
        }
    }
}
