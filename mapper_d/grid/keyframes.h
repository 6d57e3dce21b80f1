/* Keyframes: the scans that are kept, compressed, for rebuilding the occupancy grid. A motion
 * filter selects them. Only the first and the latest few are kept for each place, so memory grows
 * with the area and not with time. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/slam.h"

struct packed_beam;
/* Its layout is a part of the stored state (common/map/state_store.h). */
enum { PACKED_BEAM_BYTES = 6 };

struct keyframe {
    struct anchored_pose anchor; /* the robot's pose */
    struct pose drawn;           /* the same pose in the map frame of the active grid */
    int scans;           /* how many scans it represents: itself, and those skipped before it */
    int64_t scan_number; /* counted from 0, like the poses of the trajectory */
    struct point lidar;  /* the origin of the first beam, in the robot frame */
    float origin_step_m; /* the unit of the packed beam origins */
    float range_min_m, range_max_m, far_noise;
    struct packed_beam *beams;
    size_t count; /* of beams */
};

/* A zeroed struct is empty. Release it with keyframes_free. */
struct keyframes {
    struct LIST_OF(struct keyframe) list; /* the oldest first */
    size_t rebuild_cursor; /* the next keyframe to draw; adjusted when earlier ones are removed */
    int64_t offered_scans; /* the calls of keyframes_add_if_due so far */
    int skipped_scans;     /* since the last keyframe */
    size_t known_cells;    /* of the map, at the last keyframe */
};

/* Frees what `keyframes` owns, but not the struct itself. */
void keyframes_free(struct keyframes *keyframes);
/* Stores a copy of the scan, which is in the robot frame, if the robot has moved far enough or
 * enough scans were skipped. `anchor` and `drawn` are as in struct keyframe. `known_cells` is the
 * map's count before this scan is inserted. */
void keyframes_add_if_due(struct keyframes *keyframes, const struct deskewed_scan *scan,
                          struct anchored_pose anchor, struct pose drawn, size_t known_cells);
/* At the end of a run, stores the scan that was offered last, if it was skipped. Otherwise the
 * final rebuild would lose what the robot has seen since the last keyframe. */
void keyframes_add_last(struct keyframes *keyframes, const struct deskewed_scan *scan,
                        struct anchored_pose anchor, struct pose drawn);
/* Anchors the latest keyframes, which belonged to the dropped `node`, to its replacement. */
void keyframes_reanchor(struct keyframes *keyframes, size_t node, struct anchored_pose replacement);
/* Replaces the contents of `scan` with the keyframe's scan, in the robot frame. */
void keyframe_unpack(const struct keyframe *keyframe, struct deskewed_scan *scan);
