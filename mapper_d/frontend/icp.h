/* Point-to-line ICP (iterative closest point) with a robust loss and a Gaussian prior. It aligns
 * surfels with a surfel map, starting from a good initial guess. For the error metric, see Censi,
 * "An ICP variant using a point-to-line metric", ICRA 2008. */
#pragma once
#include "mapper_d/frontend/surfel_map.h"
#include "mapper_d/mat3.h"

/* A Gaussian estimate of the pose before the scan is matched, in the frame of the target. */
struct pose_prior {
    struct pose pose;
    struct mat3 information;
};

struct icp_result {
    struct pose pose;        /* of the surfels' frame, in the frame of the target */
    struct mat3 information; /* without the prior, so it is zero along a featureless corridor */
    double matched; /* the score: surfels that lie on the target; near misses count in part */
    double paired;  /* the number of surfels that have a correspondence */
};

/* Aligns `surfels` with `target`, from a start that may be about 0.25 m off. */
struct icp_result icp_coarse(const struct surfel_map *target, const struct surfels *surfels,
                             struct pose start, const struct pose_prior *prior);
/* Like icp_coarse, but for a start that is within a few centimetres. */
struct icp_result icp_fine(const struct surfel_map *target, const struct surfels *surfels,
                           struct pose start, const struct pose_prior *prior);

/* Returns a matrix for mat3_quadratic_form on the difference of two poses. Above 1, the poses are
 * different solutions, as far as a match with this information can tell. */
struct mat3 icp_distinct_pose_metric(struct mat3 information);
