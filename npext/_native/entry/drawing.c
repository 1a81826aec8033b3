#include "drawing.h"

#include "locks.h"

/* Values between two looks for Ctrl-C, which is then noticed within milliseconds. */
enum { VALUES_A_PART = 1 << 20 };
/* Fewer values than this take less time than another thread needs to make use of the GIL. */
enum { FEWEST_WITHOUT_GIL = 1 << 12 };
/* Both are far above what a program uses. */
enum { MOST_FAITHFUL_CLASSES = 16, MOST_ALGORITHMS = 64 };

npext_layout npext_layouts[2];
PyObject *npext_describe_algorithm;

#ifdef Py_GIL_DISABLED
static PyMutex additions;
#define BEGIN_ADDITION PyMutex_Lock(&additions)
#define END_ADDITION PyMutex_Unlock(&additions)
#else
#define BEGIN_ADDITION (void)0
#define END_ADDITION (void)0
#endif

static PyObject *faithful_classes[MOST_FAITHFUL_CLASSES];
static int faithful_class_count;

int npext_add_faithful_class(PyObject *type) {
    BEGIN_ADDITION;
    const int count = faithful_class_count, has_room = count < MOST_FAITHFUL_CLASSES;
    if (has_room) {
        faithful_classes[count] = Py_NewRef(type);
        npext_publish(&faithful_class_count, count + 1);
    }
    END_ADDITION;
    return has_room;
}

int npext_is_of_faithful_class(PyObject *self) {
    for (int i = npext_read_shared(&faithful_class_count); i-- > 0;)
        if (faithful_classes[i] == (PyObject *)Py_TYPE(self)) return 1;
    return 0;
}

/* A kind of bit generator is known by its functions, so a subclass that keeps them is known too. */
static struct {
    npext_bitgen functions;
    const npext_algorithm *algorithm;
} algorithms[MOST_ALGORITHMS];
static int algorithm_count;

static int ask_for_algorithm(npext_source *source, PyObject *bit_generator) {
    const npext_bitgen *bitgen = &source->bitgen;
    PyObject *address = PyObject_CallFunction(
        npext_describe_algorithm, "O(KKK)", bit_generator,
        (unsigned long long)(uintptr_t)bitgen->next_uint64,
        (unsigned long long)(uintptr_t)bitgen->next_uint32,
        (unsigned long long)(uintptr_t)bitgen->next_double);
    if (!address) return 0;
    source->algorithm = PyLong_AsVoidPtr(address);
    Py_DECREF(address);
    if (PyErr_Occurred()) return 0;
    BEGIN_ADDITION;
    const int count = algorithm_count;
    if (count < MOST_ALGORITHMS) {
        algorithms[count].functions = *bitgen;
        algorithms[count].algorithm = source->algorithm;
        npext_publish(&algorithm_count, count + 1);
    }
    END_ADDITION;
    return 1;
}

static int find_algorithm(npext_source *source, PyObject *bit_generator) {
    const int count = npext_read_shared(&algorithm_count);
    for (int i = 0; i < count; i++) {
        const npext_bitgen *known = &algorithms[i].functions;
        if (known->next_uint64 == source->bitgen.next_uint64 &&
            known->next_uint32 == source->bitgen.next_uint32 &&
            known->next_double == source->bitgen.next_double) {
            source->algorithm = algorithms[i].algorithm;
            return 1;
        }
    }
    return count == MOST_ALGORITHMS || ask_for_algorithm(source, bit_generator);
}

static int run_in_parts(npext_work work, npext_source *source) {
    const size_t longest = (VALUES_A_PART + work.values_per_step - 1) / work.values_per_step;
    for (size_t done = 0, size; done < work.steps; done += size) {
        if (done && PyErr_CheckSignals() < 0) return 0;
        size = npext_at_most(work.steps - done, longest);
        PyThreadState *thread = work.needs_gil ? NULL : PyEval_SaveThread();
        work.run(work.job, source, done, size);
        if (thread) PyEval_RestoreThread(thread);
    }
    return 1;
}

static int run_under_lock(npext_work work, npext_source *source, PyObject *bit_generator,
                          PyObject *lock) {
    const size_t values = work.steps * work.values_per_step;
    if (!values) return 1;
    if (!find_algorithm(source, bit_generator)) return 0;
    const int is_short = values < FEWEST_WITHOUT_GIL;
    /* A known generator calls no Python code, so a short draw keeps the GIL from start to end. */
    if (is_short && source->algorithm && npext_gil_serves_for(lock)) {
        work.run(work.job, source, 0, work.steps);
        return 1;
    }
    if (!npext_acquire(lock)) return 0;
    if (is_short) {
        work.run(work.job, source, 0, work.steps);
    } else if (!run_in_parts(work, source)) {
        npext_release_after_failure(lock);
        return 0;
    }
    return npext_release(lock);
}

int npext_do_work(npext_call *call, npext_work work) {
    const npext_layout *layout = &npext_layouts[call->is_legacy];
    char *fields = (char *)call->self;
    npext_source source = {*(npext_bitgen *)(fields + layout->bitgen), NULL,
                           call->is_legacy ? (npext_spare_normal *)(fields + layout->spare) : NULL};
    if (!source.bitgen.next_double) return npext_declined(call, "the generator has no state");
    /* Another thread may give the object a new bit generator while this one is in use. */
    PyObject *bit_generator = Py_NewRef(*(PyObject **)(fields + layout->bit_generator));
    PyObject *lock = Py_NewRef(*(PyObject **)(fields + layout->lock));
    const int is_done = run_under_lock(work, &source, bit_generator, lock);
    Py_DECREF(lock);
    Py_DECREF(bit_generator);
    return is_done;
}

PyObject *npext_result_of_work(npext_call *call, npext_work work, npext_array *result) {
    if (npext_do_work(call, work)) return (PyObject *)result;
    Py_DECREF((PyObject *)result);
    return NULL;
}

PyObject *npext_as_counts(const npext_call *call, PyObject *array) {
    if (!array || !call->is_legacy || sizeof(long) == 8) return array;
    PyObject *narrow =
        PyObject_CallMethodObjArgs(array, npext_names.astype, npext_dtypes[TYPE_LONG], NULL);
    Py_DECREF(array);
    return narrow;
}
