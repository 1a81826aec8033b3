/* Taking points from the frame of each member back to x. */
#include "members.h"

#include "vector/paths.h"

NPEXT_INLINE void frame_row(int ends, double a, double b, const double *restrict y, size_t length,
                            double *restrict x, double *restrict offsets) {
    for (size_t j = 0; j < length; j++) {
        x[j] = from_frame(ends, a, b, y[j]);
        offsets[j] += ends == NPEXT_LOW_END    ? y[j]
                      : ends == NPEXT_HIGH_END ? -y[j]
                                               : log_of_normal(frame_slope(ends, a, b, y[j]));
    }
}

NPEXT_INLINE void frame_points(const npext_frames *frames, int64_t member, const double *y,
                               size_t length, double *x, double *offsets) {
    const double a = frames->pairs[2 * member], b = frames->pairs[2 * member + 1];
    const double low = frames->limits[2 * member], high = frames->limits[2 * member + 1];
    const double *decays = frames->decays + 2 * member;
    double held[NODES];
    for (size_t j = 0; j < length; j++) held[j] = clamped(y[j], low, high);
    for (size_t j = 0; j < length; j++) offsets[j] = -fabs(y[j] - held[j]) * decays[y[j] > held[j]];
    switch (frames->ends) {
    case NPEXT_NO_END: frame_row(NPEXT_NO_END, a, b, held, length, x, offsets); break;
    case NPEXT_LOW_END: frame_row(NPEXT_LOW_END, a, b, held, length, x, offsets); break;
    case NPEXT_HIGH_END: frame_row(NPEXT_HIGH_END, a, b, held, length, x, offsets); break;
    default: frame_row(NPEXT_BOTH_ENDS, a, b, held, length, x, offsets);
    }
}

NPEXT_ON_EACH_PATH(npext_frame_points,
                   (const npext_frames *frames, const int64_t *owners, const double *y, size_t rows,
                    size_t length, double *x, double *offsets),
                   (frames, owners, y, rows, length, x, offsets)) {
    for (size_t row = 0; row < rows; row++)
        for (size_t j = 0; j < length; j += NODES) {
            const size_t at = row * length + j, size = length - j < NODES ? length - j : NODES;
            frame_points(frames, owners[row], y + at, size, x + at, offsets + at);
        }
}
