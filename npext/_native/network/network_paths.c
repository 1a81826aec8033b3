#include "network.h"

#include "vector/paths.h"

/* Each lane is one point and adds its terms in one order, so the vector width cannot show. */
enum { LANES = NPEXT_NETWORK_LANES };

/* x / sqrt(1 + x^2), by Newton's method: sqrtf may set errno, which keeps it from vectorising. */
NPEXT_INLINE float sigmoid(float x) {
    float square = 1 + x * x, half = 0.5f * square, root;
    uint32_t bits;
    memcpy(&bits, &square, sizeof bits);
    bits = 0x5f400000u - (bits >> 1); /* negates and halves the exponent: within 9% */
    memcpy(&root, &bits, sizeof root);
    for (int step = 0; step < 3; step++) root *= 1.5f - half * root * root;
    return x * root;
}

NPEXT_INLINE void weigh(const float *restrict weights, size_t inputs, const float *restrict signals,
                        float *restrict out) {
    float sums[LANES];
    for (size_t lane = 0; lane < LANES; lane++) sums[lane] = weights[inputs];
    for (size_t input = 0; input < inputs; input++)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += weights[input] * signals[input * LANES + lane];
    for (size_t lane = 0; lane < LANES; lane++) out[lane] = sums[lane];
}

/* Takes the source in `signals`, and returns whichever buffer ends up with the last layer. */
NPEXT_INLINE float *run_layers(const npext_network *network, float *signals, float *next) {
    const float *weights = network->weights;
    for (size_t layer = 1; layer <= network->depth; layer++) {
        size_t inputs = network->widths[layer - 1], units = network->widths[layer];
        for (size_t unit = 0; unit < units; unit++, weights += inputs + 1)
            weigh(weights, inputs, signals, next + unit * LANES);
        if (layer < network->depth)
            for (size_t i = 0; i < units * LANES; i++) next[i] = sigmoid(next[i]);
        float *spent = signals;
        signals = next;
        next = spent;
    }
    return signals;
}

NPEXT_ON_EACH_PATH(npext_network_run,
                   (const npext_network *network, const double *restrict source,
                    double *restrict out, size_t count, float *scratch),
                   (network, source, out, count, scratch)) {
    size_t dimension = network->widths[0];
    scratch += (0 - (uintptr_t)scratch) % 64 / sizeof *scratch; /* up to a cache line's start */
    for (size_t start = 0; start < count; start += LANES, source += LANES * dimension) {
        size_t used = count - start < LANES ? count - start : LANES;
        memset(scratch, 0, dimension * LANES * sizeof *scratch);
        for (size_t axis = 0; axis < dimension; axis++)
            for (size_t lane = 0; lane < used; lane++)
                scratch[axis * LANES + lane] = (float)source[lane * dimension + axis];
        const float *last = run_layers(network, scratch, scratch + network->widest * LANES);
        /* The linear path is in double precision, so that the outputs lie on no coarse grid. */
        for (size_t axis = 0; axis < dimension; axis++) {
            double *row = out + axis * count + start;
            for (size_t lane = 0; lane < used; lane++) row[lane] = last[axis * LANES + lane];
            for (size_t input = 0; input < dimension; input++) {
                double weight = network->linear[axis * dimension + input];
                for (size_t lane = 0; lane < used; lane++)
                    row[lane] += weight * source[lane * dimension + input];
            }
        }
    }
}
