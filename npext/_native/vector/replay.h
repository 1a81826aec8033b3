/* A source of uniforms that were drawn earlier. */
#ifndef NPEXT_REPLAY_H
#define NPEXT_REPLAY_H

#include "common.h"

/* cffi: begin */
/* An npext_fill_fn. Its state is the address of a pointer to the next uniform. */
void npext_replay_fill(void *cursor, double *out, size_t count);
/* cffi: end */

#endif
