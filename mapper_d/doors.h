/* Finds doors: places where the lidar has seen a gap (gap_tracker.h), and where the map shows a
 * wall with unknown space behind it. It does not matter which was seen first. The grid alone misses
 * a door that was open only while the robot was far away, because beams with no return are too weak
 * as evidence to clear a wall, or to keep the floor behind one. */
#pragma once
#include "mapper_d/backend/trajectory.h"
#include "mapper_d/gap_tracker.h"
#include "mapper_d/grid/map_builder.h"

/* A gap with unknown space behind it. It moves with the pose from which it was seen. */
struct seen_gap {
    int64_t pose_number; /* in the trajectory */
    struct pose robot;   /* in the active map */
    struct pose middle;  /* in the frame of `robot`, as gap_middle gives it */
    double width_m;
    bool is_matte; /* it has been filled by something that is neither glass nor dark */
};

/* Zeroed, it is empty. Release it with doors_free. */
struct doors {
    struct gaps tracked;
    struct LIST_OF(struct seen_gap) seen;
    size_t published; /* the number of doors in the last message */
    int scans;        /* since the last check */
};

/* Frees what `doors` owns, but not the struct itself. */
void doors_free(struct doors *doors);
/* Takes in the scan that `builder` has just drawn at `robot`, the last pose of `trajectory`. */
void doors_add_scan(struct doors *doors, const struct map_builder *builder,
                    const struct trajectory *trajectory, struct pose robot);
/* Call it after each scan. It publishes `doors` now and then while there are any, and once more
 * when the last has gone. */
void doors_publish(struct doors *doors, const struct map_builder *builder,
                   const struct trajectory *trajectory, int64_t stamp_ns,
                   const struct publisher *out);
