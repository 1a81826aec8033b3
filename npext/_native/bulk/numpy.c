#include "numpy.h"

#include "layers.h"

npext_numpy_parts npext_numpy;

/* Sets `x` to NumPy's variate for this layer and magnitude, and returns whether it took no second
   draw for it. */
typedef int (*probe_fn)(int is_normal, npext_source *spare, int layer, uint64_t magnitude,
                        double *x);

static int probe_double(int is_normal, npext_source *spare, int layer, uint64_t magnitude,
                        double *x) {
    const layout bits = layout_of_word(is_normal);
    const uint64_t script[2] = {
        magnitude << bits.magnitude_shift | (uint64_t)layer << bits.layer_shift, 0};
    npext_word_queue queue = {script, script + 2, spare};
    npext_bitgen scripted = npext_replay_words(&queue);
    *x = (is_normal ? npext_numpy.standard_normal : npext_numpy.standard_exponential)(&scripted);
    return queue.next == script + 1;
}

static int probe_float(int is_normal, npext_source *spare, int layer, uint64_t magnitude,
                       double *x) {
    const layout bits = layout_of_half(is_normal);
    const uint32_t script[2] = {
        (uint32_t)magnitude << bits.magnitude_shift | (uint32_t)layer << bits.layer_shift, 0};
    npext_half_queue queue = {script, script + 2, spare};
    npext_bitgen scripted = npext_replay_halves(&queue);
    *x =
        (is_normal ? npext_numpy.standard_normal_f : npext_numpy.standard_exponential_f)(&scripted);
    return queue.next == script + 1;
}

static npext_layer_of_ziggurat measure_layer(probe_fn probe, layout bits, int is_normal,
                                             npext_source *spare, int layer) {
    npext_layer_of_ziggurat found = {0, 0};
    for (uint64_t high = (uint64_t)1 << bits.magnitude_bits; found.limit < high;) {
        const uint64_t middle = found.limit + (high - found.limit) / 2;
        if (probe(is_normal, spare, layer, middle, &found.width)) found.limit = middle + 1;
        else high = middle;
    }
    probe(is_normal, spare, layer, 1, &found.width);
    return found;
}

void npext_measure_ziggurat(int is_normal, npext_source *spare) {
    const layout bits = layout_of_word(is_normal);
    npext_ziggurat *ziggurat = &npext_numpy.ziggurats[is_normal];
    for (int layer = 0; layer < bits.layer_count; layer++)
        ziggurat->layers[layer] = measure_layer(probe_double, bits, is_normal, spare, layer);
    /* Layer 1 is at the peak, and each later one lies under the one before. */
    ziggurat->depths[0] = ziggurat->rises[0] = NAN;
    for (int layer = 1; layer < 256; layer++) {
        const double edge = ldexp(ziggurat->layers[layer].width, bits.magnitude_bits);
        ziggurat->depths[layer] = depth_at(is_normal, edge);
        const double above = layer > 1 ? ziggurat->depths[layer - 1] : 0;
        ziggurat->rises[layer] = expm1(ziggurat->depths[layer] - above);
    }
}

void npext_measure_floats(int is_normal, npext_source *spare) {
    const layout bits = layout_of_half(is_normal);
    for (int layer = 0; layer < bits.layer_count; layer++) {
        const npext_layer_of_ziggurat found =
            measure_layer(probe_float, bits, is_normal, spare, layer);
        npext_numpy.layers_of_floats[is_normal][layer] =
            (npext_layer_of_floats){(float)found.width, (uint32_t)found.limit};
    }
}
