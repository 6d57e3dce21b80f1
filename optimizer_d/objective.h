/* What the optimiser minimises. A new cost term is one more function in objective.c. */
#pragma once
#include "common/map/costmap.h"
#include "optimizer_d/fused_gain.h"

/* An extra view, at a fixed share of the way from one view-point to the next. */
struct sample {
    size_t segment;
    double share;
};

struct problem {
    bool by_time; /* the cost of a path is its time, in metres; otherwise the paper's smoothness */
    double smoothness; /* the paper's alpha */
    struct filter filter;
    struct packed_boundary boundary;
    enum kernel kernel;
    struct sample samples[MAX_VIEWS];
    size_t sample_count;           /* with the inner view-points, at most MAX_VIEWS */
    const struct costmap *costmap; /* NULL for no clearance term */
    int probes;                    /* of the clearance, on each segment */
};

struct evaluation {
    double objective, gain, travel;
};

/* The views that count towards the gain: the inner view-points, then the samples. */
size_t objective_views(const struct problem *problem, const struct poses *path,
                       struct pose views[MAX_VIEWS]);
/* The path has 2 to MAX_VIEWS view-points. `gradient` may be NULL; it is zero at both ends. */
struct evaluation objective_evaluate(struct tape *tape, const struct problem *problem,
                                     const struct poses *path, struct pose *gradient);
