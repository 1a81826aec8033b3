#include "multilayer.h"

#include "vector/paths.h"

enum { RUN = 256 }; /* sites summed at a time */

NPEXT_INLINE int8_t choose(int8_t condition, int8_t yes, int8_t no) {
    return (int8_t)(no ^ (condition & (yes ^ no)));
}

/* Bit 4 * left + 2 * own + right of a rule's number is the cell's next state. Each of the three
   cells in turn keeps half of the bits that are still in question. */
NPEXT_INLINE int8_t next_state(uint8_t rule, int8_t left, int8_t own, int8_t right) {
    const int8_t bit = choose(left, (int8_t)0xF0, 0x0F) & choose(own, (int8_t)0xCC, 0x33) &
                       choose(right, (int8_t)0xAA, 0x55);
    return (int8_t)rule & bit ? -1 : 0;
}

NPEXT_INLINE void step_mask(int8_t *restrict mask, size_t rows, size_t columns,
                            const uint8_t *restrict rules, int8_t *restrict old) {
    for (size_t row = 0; row < rows; row++, mask += columns) {
        memcpy(old + 1, mask, columns);
        old[0] = old[columns];
        old[columns + 1] = old[1];
        for (size_t j = 0; j < columns; j++)
            mask[j] = next_state(rules[j], old[j], old[j + 1], old[j + 2]);
    }
}

#define CELL uint8_t
#define SUM uint16_t
#define NAMED(name) name##_narrow
#include "multilayer_step.h"

#define CELL uint16_t
#define SUM int32_t
#define NAMED(name) name##_wide
#include "multilayer_step.h"

NPEXT_ON_EACH_PATH(npext_multilayer_read,
                   (npext_multilayer *ca, size_t depth, double centre, double factor, double *out,
                    size_t count),
                   (ca, depth, centre, factor, out, count)) {
    if (ca->modulus <= NPEXT_NARROW_MODULUS)
        read_narrow(ca, depth, centre, factor, out, count);
    else
        read_wide(ca, depth, centre, factor, out, count);
}

NPEXT_ON_EACH_PATH(npext_multilayer_step_mask,
                   (int8_t *mask, size_t rows, size_t columns, const uint8_t *rules,
                    int8_t *scratch),
                   (mask, rows, columns, rules, scratch)) {
    step_mask(mask, rows, columns, rules, scratch);
}
