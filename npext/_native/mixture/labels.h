/* The labels of a copula, given some of them. Each label depends on one earlier choice, so they
   form a tree with the component at its root. One pass from the leaves finds how likely the known
   labels are under each entry, and a draw then goes down from the root. */
#ifndef NPEXT_LABELS_H
#define NPEXT_LABELS_H

#include "mixture.h"

/* The doubles that `sums` needs below. */
static inline size_t npext_label_entries(const npext_mixture *mixture) {
    size_t entries = 0;
    for (size_t i = 0; i < mixture->label_count; i++) entries += mixture->labels[i].entries;
    return entries;
}

/* Writes the chance of a row's known labels in each component. `sums` gets each label's running
   sums, within its contexts, of the chance of an entry together with what is known below it. */
void npext_weigh_labels(const npext_mixture *mixture, const double *row, double *chances,
                        double *sums);

/* Returns the entry of a label that a uniform picks. `sums` are that label's own. */
static inline int32_t npext_pick_label(const npext_label *label, const double *sums,
                                       int32_t parent_entry, double u) {
    const int32_t *range = label->choice->starts + label->choice->contexts[parent_entry];
    const double target = u * sums[range[1] - 1];
    int32_t entry = range[0];
    for (int32_t other = range[0]; other < range[1] - 1; other++) entry += sums[other] <= target;
    return entry;
}

#endif
