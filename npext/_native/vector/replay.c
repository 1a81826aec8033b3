#include "replay.h"

#include <string.h>

void npext_replay_fill(void *cursor, double *out, size_t count) {
    const double **next = cursor;
    memcpy(out, *next, count * sizeof *out);
    *next += count;
}
