/* Weighing every component for every row would cost as much as dozens of plain draws. So the rows
   of a cube share a table of bounds on the weights, and each draws from that by rejection. A row
   that is rejected too often is weighed by itself. */
#include "labels.h"
#include "normal.h"
#include "tables.h"
#include "trials.h"
#include "weights.h"

enum { LANES = NPEXT_TRIAL_LANES };
/* Rejection ends when it has cost about as much as weighing the row: after this many trials, */
enum { FEWEST_TRIALS = 16 };
/* and one more for every so many components. */
enum { COMPONENTS_PER_TRIAL = 6 };
/* A Metropolis chain takes this many steps at a time. */
enum { CHAIN_STEPS = 16 };
/* It ends once its weights add up to this many times the largest. Its start then has a chance of
   about exp(-8) of still showing. */
enum { SETTLED = 8 };
enum { MOST_CHAIN_STEPS = 1024 };

/* A row needs any number of uniforms, but takes a fixed number from the user's generator, so that
   threads and the sizes of calls change nothing. One of them seeds a SplitMix64 stream. */
static inline double next_uniform(uint64_t *state) {
    uint64_t word = *state += 0x9E3779B97F4A7C15;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return (double)(int64_t)((word ^ word >> 31) >> 11 | 1) * 0x1p-53;
}

/* What is kept from one row to the next */

typedef struct {
    const npext_mixture *mixture;
    const npext_known *known;
    const double *labelled; /* the row whose labels `priors` and `label_sums` are for, or NULL */
    const double *weighed;  /* the row that `own` is for, or NULL */
    double *priors, *label_sums, *scratch;
    npext_cube_table shared;
    npext_row_table own;
    npext_trials together, alone; /* those of many rows, and those of one */
} workspace;

size_t npext_mixture_scratch(const npext_mixture *mixture) {
    const size_t scores = npext_scores_of(mixture);
    return (8 + 2 * scores) * mixture->stride + 2 * scores * LANES + npext_label_entries(mixture);
}

static double *claim(double **scratch, size_t count) { return (*scratch += count) - count; }

static void divide(const npext_mixture *mixture, const npext_known *known, double *scratch,
                   workspace *space) {
    const size_t scores = npext_scores_of(mixture), stride = mixture->stride;
    *space = (workspace){.mixture = mixture, .known = known};
    space->priors = claim(&scratch, stride);
    space->own.logs = claim(&scratch, stride);
    space->own.weights = claim(&scratch, stride);
    space->own.group_sums = claim(&scratch, stride);
    space->shared.bounds = claim(&scratch, stride);
    space->shared.sums = claim(&scratch, stride);
    space->shared.listed = (int32_t *)claim(&scratch, stride);
    space->shared.guide = (int32_t *)claim(&scratch, stride);
    space->scratch = claim(&scratch, 2 * scores * stride);
    space->together.latents = (double (*)[LANES])claim(&scratch, scores * LANES);
    space->alone.latents = (double (*)[LANES])claim(&scratch, scores * LANES);
    space->label_sums = scratch;
}

/* Compares bits, so that NaN equals itself. */
static inline int same_values(const double *a, const double *b, size_t first, size_t stop) {
    uint64_t differences = 0;
    for (size_t i = first; i < stop; i++) differences |= bits_of(a[i]) ^ bits_of(b[i]);
    return !differences;
}

static void weigh_labels(workspace *space, const double *row) {
    const npext_mixture *mixture = space->mixture;
    const size_t first = npext_score_values(mixture);
    if (space->labelled && same_values(row, space->labelled, first, space->known->width)) return;
    npext_weigh_labels(mixture, row, space->priors, space->label_sums);
    npext_log_products(mixture->log_weights, space->priors, mixture->stride);
    space->labelled = row;
    space->weighed = NULL;
}

/* Returns whether the row differs from the last one, so that there was work to do. */
static int weigh_row(workspace *space, const double *row) {
    const npext_mixture *mixture = space->mixture;
    weigh_labels(space, row);
    if (space->weighed && same_values(row, space->weighed, 0, npext_score_values(mixture)))
        return 0;
    npext_fill_row_table(mixture, space->priors, row, &space->own, space->scratch);
    space->weighed = row;
    return 1;
}

/* Sets a lane of `alone` to the component that a uniform picks from the row's own weights. Those
   take the ranged scores to be independent, so the trial's log then is the correction for that. */
static void propose(workspace *space, size_t lane, const double *row, double u) {
    const int32_t component = npext_pick_for_row(space->mixture, &space->own, u);
    space->alone.rows[lane] = row;
    space->alone.components[lane] = component;
    space->alone.logs[lane] = space->own.logs[component] - space->priors[component];
}

/* A sum of exponentials, which is total * exp(top). */
typedef struct {
    double top, total;
} log_sum;

static void add_exponentials(log_sum *sum, const double *logs, size_t count) {
    double weights[LANES], total = 0;
    const double top = npext_relative_weights(logs, weights, count);
    for (size_t i = 0; i < count; i++) total += weights[i];
    const double highest = larger(top, sum->top);
    sum->total = sum->total * decay(sum->top - highest) + total * decay(top - highest);
    sum->top = highest;
}

/* Densities */

static double log_mean_correction(workspace *space, const double *row, const double *lattice,
                                  size_t points) {
    const npext_mixture *mixture = space->mixture;
    log_sum sum = {-DBL_MAX, 0};
    for (size_t first = 0; first < points; first += LANES) {
        const size_t count = points - first < LANES ? points - first : LANES;
        for (size_t lane = 0; lane < count; lane++, lattice += mixture->ranged) {
            propose(space, lane, row, lattice[0]);
            for (size_t i = 1; i < mixture->ranged; i++)
                space->alone.latents[mixture->exact + i - 1][lane] = lattice[i];
        }
        npext_run_trials(mixture, &space->alone, count, 1);
        add_exponentials(&sum, space->alone.logs, count);
    }
    return sum.top + portable_log(sum.total / (double)points);
}

void npext_mixture_density(const npext_mixture *mixture, const npext_known *known,
                           const int32_t *order, size_t count, const double *lattice, size_t points,
                           double *logs, double *scratch) {
    workspace space;
    divide(mixture, known, scratch, &space);
    double found = 0;
    for (size_t i = 0; i < count; i++) {
        const double *row = npext_known_row(known, order[i]);
        if (weigh_row(&space, row)) {
            found = space.own.log_total;
            if (mixture->ranged > 1 && isfinite(found))
                found += log_mean_correction(&space, row, lattice, points);
        }
        logs[order[i]] = found;
    }
}

/* Draws */

/* A row on its way to a draw. */
typedef struct {
    size_t index;
    uint64_t state;
    size_t trials_left;
} ticket;

/* Where draws go. Last latents that are ranged wait here, to be drawn together. */
typedef struct {
    int32_t *entries;
    double *latents;
    size_t waiting;
    double *places[LANES], lows[LANES], highs[LANES], uniforms[LANES];
} results;

static void draw_last_latents(results *out) {
    npext_variates_between(out->lows, out->highs, out->uniforms, out->waiting);
    for (size_t i = 0; i < out->waiting; i++) *out->places[i] = out->uniforms[i];
    out->waiting = 0;
}

/* Makes a trial the row's draw for now. */
static inline void keep_trial(const npext_mixture *mixture, const npext_trials *trials, size_t lane,
                              size_t index, results *out) {
    const size_t scores = npext_scores_of(mixture);
    out->entries[index * (1 + mixture->label_count)] = trials->components[lane];
    for (size_t i = 0; i < scores; i++) out->latents[index * scores + i] = trials->latents[i][lane];
    out->lows[out->waiting] = trials->lows[lane], out->highs[out->waiting] = trials->highs[lane];
}

/* Draws the labels, and the last latent, that go with the trial that was kept last. */
static inline void finish_row(const workspace *space, ticket *own, results *out) {
    const npext_mixture *mixture = space->mixture;
    int32_t *entries = out->entries + own->index * (1 + mixture->label_count);
    const double *sums = space->label_sums;
    for (size_t i = 0; i < mixture->label_count; i++) {
        const npext_label *label = mixture->labels + i;
        const double u = next_uniform(&own->state);
        entries[1 + i] = npext_pick_label(label, sums, entries[1 + label->parent], u);
        sums += label->entries;
    }
    if (!mixture->ranged) return;
    out->places[out->waiting] = out->latents + (own->index + 1) * npext_scores_of(mixture) - 1;
    out->uniforms[out->waiting] = next_uniform(&own->state);
    if (++out->waiting == LANES) draw_last_latents(out);
}

static inline void draw_ranged_uniforms(const npext_mixture *mixture, npext_trials *trials,
                                        size_t lane, ticket *own) {
    for (size_t i = mixture->exact; i + 1 < npext_scores_of(mixture); i++)
        trials->latents[i][lane] = next_uniform(&own->state);
}

/* With at most one ranged score, the row's own weights are right. With more, they are the proposals
   of a Metropolis chain. */
static void draw_alone(workspace *space, ticket *own, results *out) {
    const npext_mixture *mixture = space->mixture;
    const double *row = npext_known_row(space->known, (int32_t)own->index);
    const int is_chain = mixture->ranged > 1;
    const size_t steps = is_chain ? CHAIN_STEPS : 1;
    npext_trials *trials = &space->alone;
    log_sum sum = {-DBL_MAX, 0};
    double kept_log = 0;
    weigh_row(space, row);
    for (size_t done = 0; done < MOST_CHAIN_STEPS && sum.total < SETTLED; done += steps) {
        for (size_t lane = 0; lane < steps; lane++) {
            propose(space, lane, row, next_uniform(&own->state));
            draw_ranged_uniforms(mixture, trials, lane, own);
        }
        npext_run_trials(mixture, trials, steps, is_chain);
        if (!done) keep_trial(mixture, trials, 0, own->index, out), kept_log = trials->logs[0];
        if (!is_chain) break;
        size_t kept = steps;
        for (size_t lane = 0; lane < steps; lane++) {
            if (trials->logs[lane] - kept_log >= log_of_normal(next_uniform(&own->state)))
                kept = lane, kept_log = trials->logs[lane];
        }
        if (kept < steps) keep_trial(mixture, trials, kept, own->index, out);
        add_exponentials(&sum, trials->logs, steps);
    }
    finish_row(space, own, out);
}

/* The rows that are still to be drawn. */
typedef struct {
    const int32_t *next, *end;
    const double *seeds;
    size_t seed_step;
} queue;

static inline ticket next_ticket(const workspace *space, queue *rows, const results *out) {
    /* Rows are visited out of order, so each is asked for well before its turn. */
    enum { AHEAD = 2 * LANES };
    const npext_mixture *mixture = space->mixture;
    if (rows->end - rows->next > AHEAD) {
        const size_t later = (size_t)rows->next[AHEAD];
        npext_prefetch(space->known->values + later * space->known->step);
        npext_prefetch(rows->seeds + later * rows->seed_step);
        npext_prefetch_to_write(out->entries + later * (1 + mixture->label_count));
        npext_prefetch_to_write(out->latents + later * npext_scores_of(mixture));
    }
    const size_t index = (size_t)*rows->next++;
    return (ticket){index, bits_of(rows->seeds[index * rows->seed_step]),
                    FEWEST_TRIALS + mixture->components / COMPONENTS_PER_TRIAL};
}

/* A single component needs no table, unless its trials have weights. */
static int is_plain(const npext_mixture *mixture) {
    return mixture->components == 1 && mixture->ranged <= 1;
}

static inline int share_a_table(const workspace *space, const double *a, const double *b) {
    const npext_mixture *mixture = space->mixture;
    if (is_plain(mixture))
        return same_values(a, b, npext_score_values(mixture), space->known->width);
    const double per_unit = npext_cubes_per_unit(mixture);
    int same = same_values(a, b, mixture->exact, space->known->width);
    for (size_t i = 0; i < mixture->exact; i++)
        same &= npext_cube_of(a[i], per_unit) == npext_cube_of(b[i], per_unit);
    return same;
}

/* Draws the next row of the queue, and all that follow it in the same cube. Each lane runs the
   trials of one row, and takes a new row when that is done. */
static void draw_cube(workspace *space, queue *rows, results *out) {
    const npext_mixture *mixture = space->mixture;
    const double *first = npext_known_row(space->known, *rows->next);
    /* With nothing to bound, the table has the weights themselves. */
    const int rejects = !is_plain(mixture) && (mixture->exact || mixture->ranged > 1);
    npext_trials *trials = &space->together;
    ticket tickets[LANES];
    weigh_labels(space, first);
    npext_fill_cube_table(mixture, space->priors, first, &space->shared, &space->own,
                          space->scratch);
    space->weighed = NULL;
    for (size_t count = 0;;) {
        while (count < LANES && rows->next < rows->end &&
               share_a_table(space, first, npext_known_row(space->known, *rows->next)))
            tickets[count++] = next_ticket(space, rows, out);
        if (!count) return;
        for (size_t lane = 0; lane < count; lane++) {
            ticket *own = tickets + lane;
            const int32_t component = npext_pick_in_cube(&space->shared, next_uniform(&own->state));
            trials->rows[lane] = npext_known_row(space->known, (int32_t)own->index);
            trials->components[lane] = component;
            trials->logs[lane] = space->shared.bounds[component];
            draw_ranged_uniforms(mixture, trials, lane, own);
        }
        npext_run_trials(mixture, trials, count, rejects);

        /* Whether a trial is accepted cannot be predicted, so that is first noted without a branch.
         */
        size_t ended[LANES], ends = 0;
        int is_accepted[LANES];
        for (size_t lane = 0; lane < count; lane++) {
            is_accepted[lane] =
                next_uniform(&tickets[lane].state) < trials->chances[lane] || !rejects;
            ended[ends] = lane;
            ends += is_accepted[lane] | !--tickets[lane].trials_left;
        }
        while (ends) {
            const size_t lane = ended[--ends];
            if (is_accepted[lane]) {
                keep_trial(mixture, trials, lane, tickets[lane].index, out);
                finish_row(space, tickets + lane, out);
            } else {
                draw_alone(space, tickets + lane, out);
            }
            tickets[lane] = tickets[--count];
        }
    }
}

void npext_mixture_draw(const npext_mixture *mixture, const npext_known *known,
                        const int32_t *order, size_t count, const double *seeds, size_t seed_step,
                        int32_t *entries, double *latents, double *scratch) {
    workspace space;
    divide(mixture, known, scratch, &space);
    results out = {.entries = entries, .latents = latents};
    queue rows = {order, order + count, seeds, seed_step};
    while (rows.next < rows.end) {
        if (is_plain(mixture) || npext_cubes_per_unit(mixture)) {
            draw_cube(&space, &rows, &out);
        } else {
            ticket own = next_ticket(&space, &rows, &out);
            draw_alone(&space, &own, &out);
        }
    }
    draw_last_latents(&out);
}
