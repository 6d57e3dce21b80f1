/* One guess at where the robot is in the map: its alignment, and the evidence for and against it.
 */
#pragma once
#include "mapper_d/localization/reference_map.h"
#include "mapper_d/localization/views.h"

/* Lengths of wall. A wall that was seen where the map is unknown is in none of them. */
struct wall_evidence {
    double matched_m; /* seen where the map has it */
    double added_m;   /* seen where the map has none, like a shut door or new furniture */
    double missing_m; /* in the map, but seen through */
};

struct hypothesis {
    struct pose origin; /* of the local frame in the map, as it fits the newest view */
    bool pinned;        /* the walls around that view fix the position in every direction */
    struct wall_evidence evidence;
};

/* The log-likelihood of the evidence, up to a factor, in metres of matched wall. */
double evidence_score_m(struct wall_evidence evidence);

/* Aligns `walls`, which are in the robot frame at `local`, starting from a pose in the map that may
 * be 0.3 m off. The result has no evidence yet. */
struct hypothesis hypothesis_from_pose(const struct reference_map *reference,
                                       const struct surfels *walls, struct pose local,
                                       struct pose in_map);
/* Returns `origin`, corrected for a little drift so that the sample of a scan at `local` fits. */
struct pose hypothesis_follow(const struct reference_map *reference, const struct surfels *sample,
                              struct pose local, struct pose origin);
/* Gathers the evidence of the first `count` views, from the newest back. Each is aligned in turn,
 * so neither drift nor a slightly bent map counts against the hypothesis. Returns false as soon as
 * the score cannot reach `least_score_m`. Counts `work` down as pose_search_continue does. */
bool hypothesis_weigh(struct hypothesis *hypothesis, const struct reference_map *reference,
                      const struct scan_view *views, size_t count, double least_score_m,
                      int64_t *work);
