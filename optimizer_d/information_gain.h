/* The paper's fuzzy filter with a factor for shadows, and the gain of a view and of a path
 * (Algorithm 1), written plainly on the tape. fused_gain.h computes the same, fast. */
#pragma once
#include "common/geometry/geometry.h"
#include "optimizer_d/autodiff.h"

enum { MAX_VIEWS = 32 };

struct view {
    struct var x, y, yaw;
};

struct filter {
    double range_m, fade_m; /* 1 up to the range, and 0 that much farther */
    double edge_cos;        /* of half the field of view; -1 for all round */
    bool rounded;           /* count p * (2 - p) for a filter of p, which has no kink at 1 */
};

struct boundary_cell {
    struct point centre;
    double weight;
    /* The cell is seen from a wedge between two shadows. Each of these points into one of them;
     * the filter falls by its dot product with the view's offset from the cell. Zero for none. */
    struct point shadows[2];
    uint32_t hidden; /* a bit for each view that the wedge says nothing about */
};
struct boundary LIST_OF(struct boundary_cell);

struct filter paper_filter(double range_m, double fov_rad);
bool filter_is_all_round(struct filter filter);
/* Phi: 1 in the field of view, and falling to 0 beyond the range, straight behind and in shadow. */
double fuzzy_filter(struct filter filter, struct pose view, const struct boundary_cell *cell);
/* Each cell's weight times the largest filter among the views. */
struct var gain_of_views(struct tape *tape, struct filter filter, const struct view *views,
                         size_t count, const struct boundary *boundary);
/* Drops the cells that a fixed view has in its field of view anyway. */
void boundary_remove_seen(struct boundary *boundary, struct filter filter, struct pose view);
