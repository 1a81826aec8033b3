/* A bit generator's lock, which may be of any type. Taking it through Python's methods would be
   most of the cost of a single draw. */
#ifndef NPEXT_LOCKS_H
#define NPEXT_LOCKS_H

#include "call.h"

/* Notes how to call this lock's type directly. `mark` is the offset of a word that is 0 only while
   such a lock is free, or -1. Returns 0 with an exception. */
int npext_learn_lock(PyObject *lock, Py_ssize_t mark);

/* Says whether the lock is free and the GIL guards it. No thread can then take the lock and draw
   until the caller gives up the GIL, so up to that moment the caller as good as holds the lock. */
int npext_gil_serves_for(PyObject *lock);

/* Each returns 0 with an exception. */
int npext_acquire(PyObject *lock);
int npext_release(PyObject *lock);

/* Keeps the exception that is on its way. */
void npext_release_after_failure(PyObject *lock);

#endif
