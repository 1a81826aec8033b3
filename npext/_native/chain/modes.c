/* Keeping the modes of neighbouring slices apart. */
#include "blends.h"

/* A slice lacks a mode if it gives it less than this of the share that another slice does. */
#define ABSENT 1e-3

/* A row's search for its mode, among the valleys of the slice around it that has the most. */
typedef struct {
    int row;
    int64_t valleys[2]; /* the mode lies between these */
    double levels[2];   /* the blended CDF at each */
} search;

static int start_searches(const npext_chain *chain, const blends *from, int rows,
                          search *searches) {
    int count = 0;
    for (int row = 0; row < rows; row++) {
        int64_t first = 0, most = 0;
        for (int i = row * from->width; i < (row + 1) * from->width; i++) {
            const int64_t *range = chain->valley_starts + from->slices[i];
            if (range[1] - range[0] > most && from->weights[i] != 0) {
                first = range[0], most = range[1] - range[0];
            }
        }
        searches[count] = (search){row, {first - 1, first + most}, {0, 1}};
        count += most > 0;
    }
    return count;
}

/* Bisects until each search has one mode left. `sides` gets each slice's own CDF at its ends. */
static void narrow(const npext_chain *chain, const blends *from, const double *u, int count,
                   search *searches, double (*sides)[2]) {
    int width = from->width;
    search *open[ROWS];
    int32_t slices[ENTRIES];
    int64_t cells[ENTRIES];
    double keys[ENTRIES];
    for (int k = 0; k < count; k++) {
        open[k] = searches + k;
        double (*own)[2] = sides + searches[k].row * width;
        for (int i = 0; i < width; i++) own[i][0] = 0, own[i][1] = 1;
    }
    while (count) {
        for (int k = 0; k < count; k++) {
            for (int i = 0; i < width; i++) {
                slices[k * width + i] = from->slices[open[k]->row * width + i];
                keys[k * width + i] =
                    chain->valleys[(open[k]->valleys[0] + open[k]->valleys[1]) >> 1];
            }
        }
        find_cells(chain, chain->x, count * width, slices, keys, cells);
        for (int i = 0; i < count * width; i++) keys[i] = cdf_in_cell(chain, cells[i], keys[i]);
        int left = 0;
        for (int k = 0; k < count; k++) {
            search *own = open[k];
            double level = 0, *levels = keys + k * width;
            for (int i = 0; i < width; i++)
                level += from->weights[own->row * width + i] * levels[i];
            int side = u[own->row] < level;
            own->valleys[side] = (own->valleys[0] + own->valleys[1]) >> 1;
            own->levels[side] = level;
            for (int i = 0; i < width; i++) sides[own->row * width + i][side] = levels[i];
            open[left] = own;
            left += own->valleys[1] - own->valleys[0] > 1;
        }
        count = left;
    }
}

/* Does the work of the last two functions on the second axis, where the CDFs are tabulated. */
static int look_up(const npext_chain *chain, const blends *from, int rows, const double *u,
                   search *searches, double (*sides)[2]) {
    int count = 0;
    for (int row = 0; row < rows; row++) {
        const int64_t *range = chain->pair_starts + (from->cells[row] - chain->first_pair);
        searches[count] = (search){row, {range[0], range[1] - 1}, {0, 1}};
        count += range[1] - range[0] > 2;
    }
    for (search *own = searches; own < searches + count; own++) {
        const double *weights = from->weights + 2 * own->row;
        const double *levels = chain->pair_levels + 2 * own->valleys[0];
        int64_t left = own->valleys[1] - own->valleys[0];
        for (; left > 1; left -= left >> 1) {
            const double *probe = levels + 2 * (left >> 1);
            double level = weights[0] * probe[0] + weights[1] * probe[1];
            levels += (probe - levels) & -(ptrdiff_t)(level <= u[own->row]);
        }
        for (int side = 0; side < 2; side++, levels += 2) {
            own->levels[side] = weights[0] * levels[0] + weights[1] * levels[1];
            sides[2 * own->row][side] = levels[0], sides[2 * own->row + 1][side] = levels[1];
        }
    }
    return count;
}

void npext_chain_tabulate_pairs(npext_chain *chain, int64_t cells) {
    for (int64_t cell = 0; cell < cells; cell++) {
        const int32_t *pair = chain->children + chain->first_pair + cell;
        const int64_t *first = chain->valley_starts + pair[0],
                      *second = chain->valley_starts + pair[1];
        const int64_t *range = second[1] - second[0] > first[1] - first[0] ? second : first;
        double *levels = chain->pair_levels + 2 * chain->pair_starts[cell];
        *levels++ = 0, *levels++ = 0;
        for (int64_t valley = range[0]; valley < range[1]; valley++) {
            double keys[2] = {chain->valleys[valley], chain->valleys[valley]};
            int64_t found[2];
            find_cells(chain, chain->x, 2, pair, keys, found);
            for (int i = 0; i < 2; i++) *levels++ = cdf_in_cell(chain, found[i], keys[i]);
        }
        levels[0] = levels[1] = 1;
    }
}

/* Places a row's uniform within the mode that its search found, in each of its slices. */
NPEXT_INLINE void enter_mode(const search *found, int width, double u, double (*sides)[2],
                             double *uniforms, double *rates, double *weights) {
    double largest = 0, total = 0, scale = 1 / (found->levels[1] - found->levels[0]);
    int first = found->row * width, absent = 0;
    for (int i = first; i < first + width; i++) {
        double rate = (sides[i][1] - sides[i][0]) * scale, top = sides[i][1] * NPEXT_BELOW_ONE;
        double within = sides[i][0] + (u - found->levels[0]) * rate;
        /* Written so that even a NaN ends up in [0, 1). */
        within = within < top ? within : top;
        uniforms[i] = within > 0 ? within : 0;
        rates[i] = rate;
        if (weights[i] != 0) largest = rate > largest ? rate : largest;
    }
    for (int i = first; i < first + width; i++) absent |= rates[i] < ABSENT * largest;
    if (!absent) return;
    for (int i = first; i < first + width; i++) {
        total += weights[i] = rates[i] < ABSENT * largest ? 0 : weights[i];
    }
    for (int i = first; i < first + width; i++) weights[i] /= total;
}

void npext_pick_modes(const npext_chain *chain, const blends *from, int rows, const double *u,
                      double *uniforms, double *rates, double *weights) {
    search searches[ROWS];
    double sides[ENTRIES][2];
    if (from->width == 2 && chain->pair_starts) {
        int count = look_up(chain, from, rows, u, searches, sides);
        for (const search *own = searches; own < searches + count; own++) {
            enter_mode(own, 2, u[own->row], sides, uniforms, rates, weights);
        }
        return;
    }
    int count = start_searches(chain, from, rows, searches);
    narrow(chain, from, u, count, searches, sides);
    for (const search *own = searches; own < searches + count; own++) {
        enter_mode(own, from->width, u[own->row], sides, uniforms, rates, weights);
    }
}
