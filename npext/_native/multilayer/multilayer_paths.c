#include "multilayer.h"

#include "vector/paths.h"

enum { RUN = 256 }; /* sites summed at a time */

NPEXT_INLINE int8_t choose(int8_t condition, int8_t yes, int8_t no) {
    return (int8_t)(no ^ (condition & (yes ^ no)));
}

NPEXT_INLINE void step_mask(int8_t *restrict mask, size_t rows, size_t columns, uint8_t rule,
                            int8_t *restrict old) {
    int8_t next[8];
    for (int pattern = 0; pattern < 8; pattern++) next[pattern] = rule >> pattern & 1 ? -1 : 0;
    for (size_t row = 0; row < rows; row++, mask += columns) {
        memcpy(old + 1, mask, columns);
        old[0] = old[columns];
        old[columns + 1] = old[1];
        for (size_t j = 0; j < columns; j++) {
            int8_t left = old[j], own = old[j + 1], right = old[j + 2];
            mask[j] = choose(
                left, choose(own, choose(right, next[7], next[6]), choose(right, next[5], next[4])),
                choose(own, choose(right, next[3], next[2]), choose(right, next[1], next[0])));
        }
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
                   (int8_t *mask, size_t rows, size_t columns, uint8_t rule, int8_t *scratch),
                   (mask, rows, columns, rule, scratch)) {
    step_mask(mask, rows, columns, rule, scratch);
}
