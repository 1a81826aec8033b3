#include "recycling.h"

#include <stdint.h>
#include <string.h>

/* The layout of NumPy's PyDataMem_Handler, in its version 1. */
typedef struct {
    char name[127];
    uint8_t version;
    void *context;
    void *(*allocate)(void *context, size_t bytes);
    void *(*allocate_zeros)(void *context, size_t count, size_t item_size);
    void *(*reallocate)(void *context, void *memory, size_t bytes);
    void (*release)(void *context, void *memory, size_t bytes);
} memory_handler;

typedef struct {
    void *memory;
    size_t bytes; /* 0 if there is no block */
} block;

/* A loop that draws up to this many arrays at each turn finds all their blocks again. */
enum { KEPT_BLOCKS = 4 };

static const memory_handler *numpys;
static memory_handler recycler;
static block kept[KEPT_BLOCKS]; /* the newest first */

/* NumPy calls a handler with the GIL held, where there is one. */
#ifdef Py_GIL_DISABLED
static PyMutex mutex;
#define LOCK PyMutex_Lock(&mutex)
#define UNLOCK PyMutex_Unlock(&mutex)
#else
#define LOCK (void)0
#define UNLOCK (void)0
#endif

static void *allocate(void *context, size_t bytes) {
    void *memory = NULL;
    LOCK;
    for (int i = 0; i < KEPT_BLOCKS && !memory; i++) {
        if (kept[i].bytes != bytes) continue;
        memory = kept[i].memory;
        memmove(kept + i, kept + i + 1, (KEPT_BLOCKS - 1 - i) * sizeof *kept);
        kept[KEPT_BLOCKS - 1] = (block){NULL, 0};
    }
    UNLOCK;
    return memory ? memory : numpys->allocate(context, bytes);
}

static void release(void *context, void *memory, size_t bytes) {
    block dropped = {memory, bytes};
    if (memory && npext_is_recycled(bytes)) {
        LOCK;
        dropped = kept[KEPT_BLOCKS - 1];
        memmove(kept + 1, kept, (KEPT_BLOCKS - 1) * sizeof *kept);
        kept[0] = (block){memory, bytes};
        UNLOCK;
    }
    if (dropped.memory) numpys->release(context, dropped.memory, dropped.bytes);
}

PyObject *npext_new_recycler(PyObject *default_handler) {
    numpys = PyCapsule_GetPointer(default_handler, "mem_handler");
    if (!numpys) return NULL;
    recycler = *numpys;
    memcpy(recycler.name, "npext_recycler", sizeof "npext_recycler");
    recycler.version = 1;
    recycler.allocate = allocate;
    recycler.release = release;
    return PyCapsule_New(&recycler, "mem_handler", NULL);
}
