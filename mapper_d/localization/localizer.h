/* Global localisation: finds the robot in a given occupancy grid, with or without a hint. The
 * caller tracks the robot in a "local frame" of its own and passes every scan. The localiser keeps
 * each place of the map that fits as a hypothesis, and weighs them against each other and against
 * a place that the map does not hold. The same calls always give the same results. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/frontend/deskewed_scan.h"

enum localizer_state {
    LOCALIZER_SEARCHING,  /* there is no candidate yet */
    LOCALIZER_AMBIGUOUS,  /* there are candidates, but the robot has to see more */
    LOCALIZER_SURE,       /* the first candidate is the robot's pose */
    LOCALIZER_NOT_IN_MAP, /* much has been seen, and no place fits; the search goes on */
};

struct localizer_candidate {
    struct pose pose;   /* of the robot at the latest scan, in the frame of the map */
    struct pose origin; /* of the local frame, in the frame of the map */
    double probability; /* what the candidates lack to 1 belongs to places outside the map */
};

enum { LOCALIZER_MAX_CANDIDATES = 16 };

struct localizer_result {
    enum localizer_state state;
    size_t count;
    struct localizer_candidate candidates[LOCALIZER_MAX_CANDIDATES]; /* the best fit first */
    bool hint_rejected; /* nothing fitted near the latest hint, so the whole map is searched */
};

/* How far a hint that a person gives may be off. */
#define LOCALIZER_HINT_RADIUS_M 1.0
#define LOCALIZER_HINT_RADIUS_RAD (PI / 4)

struct localizer_hint {
    struct pose in_map, in_local; /* the same pose of the robot in both frames */
    double radius_m, radius_rad;  /* only poses that differ by at most this are considered */
};

struct localizer;

/* Copies what it needs of the map: `resolution_m`, `box` and the sign of `log_odds`. Release the
 * result with localizer_destroy. For a new local frame, create a new localiser. */
struct localizer *localizer_create(const struct map *map);
/* Frees the localiser. NULL is allowed. */
void localizer_destroy(struct localizer *localizer);
/* Searches near the hint from now on, instead of near an earlier one. What has been seen is kept.
 * The scans still have to fit, but a few metres of wall are then enough. */
void localizer_set_hint(struct localizer *localizer, struct localizer_hint hint);
/* Takes a scan in the robot frame and the robot's pose in the local frame, and does a bounded slice
 * of the search. Pass every scan, also at rest. The result is valid until the next call. */
const struct localizer_result *localizer_add_scan(struct localizer *localizer,
                                                  const struct deskewed_scan *scan,
                                                  struct pose local);
