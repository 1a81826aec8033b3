/* The kernels and single draws that the table of methods names, each without "npext_". */
#ifndef NPEXT_KERNELS_H
#define NPEXT_KERNELS_H

#include "law.h"

/* cffi: begin */
/* uniform_paths.c */
npext_kernel npext_standard_uniforms, npext_uniforms, npext_inverted_exponentials;

/* ziggurat_paths.c. The first two also serve the standard laws, which have no parameters. */
npext_kernel npext_normals, npext_exponentials, npext_lognormals, npext_rayleighs;

/* gamma_paths.c. The first also serves the standard law. */
npext_kernel npext_gammas, npext_chisquares, npext_betas, npext_students, npext_fishers;
npext_kernel npext_cauchys;

/* floats_paths.c */
npext_kernel npext_uniform_floats, npext_normal_floats, npext_exponential_floats;
npext_kernel npext_inverted_exponential_floats, npext_gamma_floats;
float npext_gamma_float(npext_source *source, double shape);

/* legacy_paths.c. The first two also serve the standard laws. */
npext_kernel npext_legacy_normals, npext_legacy_exponentials, npext_legacy_lognormals;
double npext_legacy_normal(npext_source *source);

/* legacy_gamma.c. The kernel serves all of these. */
double npext_legacy_standard_gamma(npext_source *source, double shape);
double npext_legacy_gamma(npext_source *source, double shape, double scale);
double npext_legacy_chisquare(npext_source *source, double freedom);
double npext_legacy_student(npext_source *source, double freedom);
double npext_legacy_beta(npext_source *source, double a, double b);
npext_kernel npext_each_from_blocks;

/* poisson_paths.c, binomial.c and geometric.c */
npext_kernel npext_poissons, npext_binomials, npext_geometrics;

/* integers_paths.c, for bounds that are arrays */
int64_t npext_integer_between(npext_source *source, double low, double high);
/* cffi: end */

#endif
