#include "mapper_d/doors.h"

#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/grid/grid_cells.h"

#include <string.h>

/* The floor behind a gap is tested this far from it. */
#define BEHIND_M 0.4
/* A shut door lies within this distance of the line between the ends of its gap. */
#define DOOR_TOLERANCE_M 0.1
/* Beams also seem to pass glass, mirrors and dark surfaces. Unlike a door, those do not return from
 * beyond this range at more than this angle of incidence. */
#define MIN_MATTE_RANGE_M 1.0
#define MIN_MATTE_INCIDENCE_RAD (PI / 4)
/* Gaps whose middles are this close together are the same. */
#define SAME_GAP_M 0.2
enum { MAX_SEEN_GAPS = 256, CHECK_PERIOD_SCANS = 10 };

void doors_free(struct doors *doors)
{
    free(doors->tracked.at);
    free(doors->seen.at);
}

static struct pose middle_of(const struct seen_gap *gap)
{
    return pose_compose(gap->robot, gap->middle);
}

/* The cell `depth_m` behind the gap, and `fraction` of its width to the left of its middle. */
static struct cell cell_near(const struct map *map, const struct seen_gap *gap, double depth_m,
                             double fraction)
{
    struct point local = {depth_m, fraction * gap->width_m};
    return cell_at(point_from_frame(middle_of(gap), local), map->resolution_m);
}

/* Floor that is only presumed does not count, because a wall in front of it takes it back. */
static bool is_mapped_behind(const struct grid_cells *grid, const struct seen_gap *gap)
{
    for (int quarter = -1; quarter <= 1; quarter++) {
        struct cell c = cell_near(&grid->map, gap, BEHIND_M, quarter / 4.0);
        if (!(grid_cells_peek(grid, c).flags & CELL_MEASURED))
            return false;
    }
    return true;
}

/* Whether the obstacle in the cell last returned from far away and at a slant to the gap. */
static bool has_slanted_view(const struct grid_cells *grid, struct cell c, double normal_rad)
{
    struct cell_history history = grid_cells_peek(grid, c);
    double length = hypot(history.view_x, history.view_y);
    double along_normal = history.view_x * cos(normal_rad) + history.view_y * sin(normal_rad);
    return length * grid->map.resolution_m > MIN_MATTE_RANGE_M &&
           fabs(along_normal) < length * cos(MIN_MATTE_INCIDENCE_RAD);
}

/* Whether obstacles fill the middle of the gap. With `matte`, only those count that have a slanted
 * view. */
static bool is_filled(const struct grid_cells *grid, const struct seen_gap *gap, bool matte)
{
    const struct map *map = &grid->map;
    for (int tenth = -2; tenth <= 2; tenth++) {
        struct box box = box_around(cell_near(map, gap, 0, tenth / 10.0),
                                    (int)lround(DOOR_TOLERANCE_M / map->resolution_m));
        bool found = false;
        FOR_EACH_CELL (c, box)
            found |= map_log_odds(map, c) > 0 &&
                     (!matte || has_slanted_view(grid, c, middle_of(gap).yaw));
        if (!found)
            return false;
    }
    return true;
}

/* A dark object in front of a wall casts a shadow that looks like a gap. */
static bool was_in_view(const struct map *map, const struct seen_gap *gap)
{
    struct cell front = cell_near(map, gap, -2 * DOOR_TOLERANCE_M, 0);
    return map_log_odds(map, front) < 0 &&
           map_line_of_sight(map, position(gap->robot), cell_centre(front, map->resolution_m));
}

/* Beams that ran along a wall can have passed a gap beside it. The map then still lets them pass.
 */
static bool stops_the_beams(const struct map *map, const struct seen_gap *gap)
{
    struct point lidar = position(gap->robot);
    int passing = 0;
    for (int tenth = -2; tenth <= 2; tenth++) {
        struct point p = cell_centre(cell_near(map, gap, 0, tenth / 10.0), map->resolution_m);
        passing += map_line_of_sight(map, lidar, point_towards(p, bearing(lidar, p), BEHIND_M));
    }
    return passing <= 1; /* the wall may have begun to fade */
}

static bool is_shut_door(const struct grid_cells *grid, struct seen_gap *gap)
{
    if (!is_filled(grid, gap, false))
        return false;
    gap->is_matte = gap->is_matte || is_filled(grid, gap, true);
    return gap->is_matte && was_in_view(&grid->map, gap) && stops_the_beams(&grid->map, gap);
}

/* Adds the gap unless it is known. A full list loses its oldest. */
static void remember(struct doors *doors, struct seen_gap gap)
{
    for (size_t i = 0; i < doors->seen.count; i++)
        if (distance(position(middle_of(&doors->seen.at[i])), position(middle_of(&gap))) <
            SAME_GAP_M)
            return;
    if (doors->seen.count == MAX_SEEN_GAPS)
        memmove(doors->seen.at, doors->seen.at + 1, --doors->seen.count * sizeof gap);
    LIST_ADD(&doors->seen, gap);
}

void doors_add_scan(struct doors *doors, const struct map_builder *builder,
                    const struct trajectory *trajectory, struct pose robot)
{
    struct gaps confirmed = {0};
    gap_tracker_update(&doors->tracked, &builder->transformed, &confirmed);
    for (size_t i = 0; i < confirmed.count; i++) {
        const struct gap *gap = &confirmed.at[i];
        struct seen_gap seen = {trajectory->discarded + (int64_t)trajectory->poses.count - 1, robot,
                                pose_relative(robot, gap_middle(gap)),
                                distance(gap->right, gap->left)};
        if (!is_mapped_behind(occupancy_cells(builder->active.occupancy), &seen))
            remember(doors, seen);
    }
    free(confirmed.at);
}

/* Moves the gaps with the map, and forgets those that the robot has mapped behind. */
static void revise(struct doors *doors, const struct map_builder *builder,
                   const struct trajectory *trajectory)
{
    size_t kept = 0;
    for (size_t i = 0; i < doors->seen.count; i++) {
        struct seen_gap gap = doors->seen.at[i];
        struct anchored_pose anchor;
        if (trajectory_anchor_at(trajectory, gap.pose_number, &anchor))
            gap.robot = drawn_poses_resolve(&builder->active.drawn_poses, anchor);
        if (!is_mapped_behind(occupancy_cells(builder->active.occupancy), &gap))
            doors->seen.at[kept++] = gap;
    }
    doors->seen.count = kept;
}

void doors_publish(struct doors *doors, const struct map_builder *builder,
                   const struct trajectory *trajectory, int64_t stamp_ns,
                   const struct publisher *out)
{
    if (++doors->scans < CHECK_PERIOD_SCANS)
        return;
    doors->scans = 0;
    revise(doors, builder, trajectory);
    struct poses shut = {0};
    for (size_t i = 0; i < doors->seen.count; i++)
        if (is_shut_door(occupancy_cells(builder->active.occupancy), &doors->seen.at[i]))
            LIST_ADD(&shut, middle_of(&doors->seen.at[i]));
    if (shut.count || doors->published) {
        struct doors_message message;
        double *columns = poses_to_columns(&shut, &message.x, &message.y, &message.yaw);
        publish(out, &(struct message){TOPIC_DOORS, stamp_ns, .doors = message});
        free(columns);
    }
    doors->published = shut.count;
    free(shut.at);
}
