/* A fast version of information_gain_of_views (the paper's equations 9 to 13 and Algorithm 1). It
 * computes the gain and its analytic gradient with single-precision SIMD instructions, and records
 * them on the tape as one operation. */
#pragma once
#include "optimizer_d/information_gain.h"

enum { PACK_CELLS = 8 }; /* the number of lanes in the widest kernel */

/* PACK_CELLS boundary cells as a structure of arrays. Unused entries have the weight 0. */
struct cell_pack {
    float x[PACK_CELLS], y[PACK_CELLS]; /* metres from packed_boundary.origin */
    float weight[PACK_CELLS];
    float shadow_x[2][PACK_CELLS], shadow_y[2][PACK_CELLS]; /* boundary_cell.shadow_normals */
    uint32_t occluded_views[PACK_CELLS];
};

/* A zeroed struct is empty. Release it with free(packed.packs.at). */
struct packed_boundary {
    struct LIST_OF(struct cell_pack) packs;
    /* In the map frame. It is near the cells, so that a float holds their offsets to micrometres.
     */
    struct point origin;
};

/* All kernels give bit-identical results. The widest is AVX2 if the processor has it, and otherwise
 * SSE2 or NEON. */
enum kernel { KERNEL_WIDEST, KERNEL_FOUR_LANES, KERNEL_SCALAR };

/* Replaces the contents of `packed` with a copy of the cells. */
void fused_gain_pack(const struct boundary_cells *boundary, struct packed_boundary *packed);
/* Returns the information gain of at most MAX_VIEWS views, in the map frame. The gradient is
 * computed only if a view is on the tape. */
struct ad_var fused_gain(struct tape *tape, enum kernel kernel, struct fuzzy_filter filter,
                         const struct ad_pose *views, size_t count,
                         const struct packed_boundary *packed);
