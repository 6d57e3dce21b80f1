/* gain_of_views as one primitive of the tape, in single precision and several cells at a time. */
#pragma once
#include "optimizer_d/information_gain.h"

enum { PACK_CELLS = 8 };

/* Places are relative to the origin, so that a float holds them to micrometres. */
struct pack {
    float x[PACK_CELLS], y[PACK_CELLS], weight[PACK_CELLS];
    float shadow_x[2][PACK_CELLS], shadow_y[2][PACK_CELLS];
    uint32_t hidden[PACK_CELLS];
};

/* Zeroed, it is empty; release it with free(packed.packs.at). */
struct packed_boundary {
    struct LIST_OF(struct pack) packs;
    struct point origin;
};

/* All give the same bits. The widest is AVX2 where the processor has it, else SSE2 or NEON. */
enum kernel { KERNEL_WIDEST, KERNEL_FOUR_LANES, KERNEL_SCALAR };

void boundary_pack(const struct boundary *boundary, struct packed_boundary *packed);
struct var fused_gain(struct tape *tape, enum kernel kernel, struct filter filter,
                      const struct view *views, size_t count, const struct packed_boundary *packed);
