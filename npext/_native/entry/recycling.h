/* Reusing the memory of large results on Windows.

   Its heap hands a large block back to the system as soon as it is freed, so the next array of that
   size faults on every page. That takes several times as long as drawing the values. Linux's C
   library keeps such blocks for reuse, and here we do the same for our own results. */
#ifndef NPEXT_RECYCLING_H
#define NPEXT_RECYCLING_H

#include <Python.h>

/* Smaller blocks stay in the heap anyway. Larger ones would hold too much memory while idle. */
enum { SMALLEST_RECYCLED = 64 << 10, LARGEST_RECYCLED = 16 << 20 };

static inline int npext_is_recycled(size_t bytes) {
#ifdef _WIN32
    return bytes >= SMALLEST_RECYCLED && bytes <= LARGEST_RECYCLED;
#else
    (void)bytes;
    return 0;
#endif
}

/* Takes the capsule of NumPy's default memory handler (NEP 49), and returns a new capsule of one
   that recycles, or NULL with an exception. Call it once. */
PyObject *npext_new_recycler(PyObject *default_handler);

#endif
