/* The function that the optimiser minimises: the cost of a path minus its information gain. There
 * are two forms. One is the paper's equation 15 (Deng et al., arXiv:2011.05323), and the other
 * replaces its smoothness term with the driving time. Both add a penalty for low clearance.
 *
 * To add a cost term, write one more function in objective.c. Poses are in the map frame. */
#pragma once
#include "common/map/costmap.h"
#include "optimizer_d/fused_gain.h"

/* An extra view between two view-points: one of the samples of Algorithm 1. */
struct view_sample {
    size_t segment;  /* it lies between the view-points `segment` and `segment + 1` */
    double fraction; /* of that segment, from 0 to 1 */
};

/* Everything that the objective depends on, except for the path. */
struct path_problem {
    bool minimize_time; /* the cost is driving time, expressed in metres, and not smoothness */
    double smoothness;  /* alpha in equation 15; not used with minimize_time */
    struct fuzzy_filter filter;
    struct packed_boundary boundary;
    enum kernel kernel;
    struct view_sample samples[MAX_VIEWS];
    size_t sample_count;           /* together with the inner view-points, at most MAX_VIEWS */
    const struct costmap *costmap; /* borrowed; NULL for no clearance term */
    int samples_per_segment;       /* the number of points at which the clearance is tested */
};

struct objective_value {
    double objective; /* the total; lower is better */
    double gain;      /* IG_path */
    double travel;    /* the time term or the smoothness term, without its weight */
};

/* Writes the views that count towards the gain, and returns their number. They are the inner
 * view-points and then the samples, as in Algorithm 1. */
size_t objective_views(const struct path_problem *problem, const struct poses *path,
                       struct pose views[MAX_VIEWS]);
/* Evaluates the objective (equation 15) for a path of 2 to MAX_VIEWS view-points. Unless `gradient`
 * is NULL, it receives one entry for each view-point; those of the two fixed ends are zero. `tape`
 * is working memory. */
struct objective_value objective_evaluate(struct tape *tape, const struct path_problem *problem,
                                          const struct poses *path, struct pose *gradient);
