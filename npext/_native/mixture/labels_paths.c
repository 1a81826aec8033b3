#include "labels.h"

#include <math.h>

#include "vector/paths.h"

/* A label's entries and its marginal's steps divide the same shares, but each with its own
   rounding. An overlap of the two that is narrower than this is such rounding. */
#define SLIVER 1e-9

/* Writes the part of each entry's shares that lies in an interval. An offset of NaN, which marks a
   missing cell, fails every comparison. */
static void write_overlaps(const npext_label *label, double low, double high,
                           double *restrict parts) {
    const double *offsets = label->choice->offsets, *widths = label->choice->widths;
    for (size_t entry = 0; entry < label->entries; entry++) {
        const double start = offsets[entry], width = widths[entry], end = start + width;
        const double shared = (high < end ? high : end) - (low > start ? low : start);
        const double part = shared / width, allowed = 0.5 * width < SLIVER ? 0.5 * width : SLIVER;
        parts[entry] = shared >= width - allowed ? 1 : shared > SLIVER ? part : 0;
    }
}

/* Writes the chance, given each entry, of what the row knows of the label itself. */
static void weigh_entries(const npext_label *label, const double *row, double *restrict chances) {
    if (label->known < 0) {
        for (size_t entry = 0; entry < label->entries; entry++) chances[entry] = 1;
    } else if (isnan(row[label->known])) {
        for (size_t entry = 0; entry < label->entries; entry++)
            chances[entry] = isnan(label->choice->offsets[entry]) ? 1 : 0;
    } else {
        write_overlaps(label, row[label->known], row[label->known + 1], chances);
    }
}

/* Turns the chance of what is known given each entry into the running sums. Contexts are short and
   of any length, so a factor of 0 restarts the sum where a branch would be mispredicted. */
static void sum_contexts(const npext_label *label, double *restrict sums) {
    double sum = 0;
    for (size_t entry = 0; entry < label->entries; entry++)
        sums[entry] = sum = label->continues[entry] * sum + label->chances[entry] * sums[entry];
}

static double *sums_of(const npext_mixture *mixture, size_t label, double *sums) {
    for (size_t i = 0; i < label; i++) sums += mixture->labels[i].entries;
    return sums;
}

NPEXT_ON_EACH_PATH(npext_weigh_labels,
                   (const npext_mixture *mixture, const double *row, double *chances, double *sums),
                   (mixture, row, chances, sums)) {
    const npext_label *labels = mixture->labels;
    for (size_t k = 0; k < mixture->stride; k++) chances[k] = 1;
    for (size_t i = 0; i < mixture->label_count; i++)
        weigh_entries(labels + i, row, sums_of(mixture, i, sums));
    for (size_t i = mixture->label_count; i--;) {
        const npext_copula_choice *choice = labels[i].choice;
        const int32_t parent = labels[i].parent;
        double *own = sums_of(mixture, i, sums);
        double *above = parent < 0 ? chances : sums_of(mixture, (size_t)parent, sums);
        const size_t count = parent < 0 ? mixture->components : labels[parent].entries;
        sum_contexts(labels + i, own);
        for (size_t entry = 0; entry < count; entry++)
            above[entry] *= own[choice->starts[choice->contexts[entry] + 1] - 1];
    }
}
