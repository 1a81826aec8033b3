/* Check the numbers in a layer of cells, whose arrays are known to have the right sizes. */
#ifndef NPEXT_FLAWS_H
#define NPEXT_FLAWS_H

#include "cells.h"

/* cffi: begin */
enum npext_flaw {
    NPEXT_NO_FLAW,
    NPEXT_ENDLESS_MASS,
    NPEXT_HUGE_TERM,
    NPEXT_WRONG_MEAN,
    NPEXT_TOO_WIDE,
    NPEXT_BAD_MASS,
    NPEXT_FALLING_EDGES
};

/* Returns the last of the flaws above that any cell has. `below` and `above` are not read. */
enum npext_flaw npext_find_flaw(const npext_layer *layer);
/* cffi: end */

#endif
