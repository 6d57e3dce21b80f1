#include "planner_d/driven_path.h"

#define SPACING_M 0.08
/* A longer step is a jump of the estimated pose, and was not driven. */
#define MAX_STEP_M 0.4
/* The last part of the path before a contact leads only to the obstacle. */
#define CONTACT_RADIUS_M 0.15
/* Within this range, the noise of a low-cost lidar is a small part of a cell. */
#define CLOSE_VIEW_M 1.3
/* The search for the nearest pose tries about this many, which bounds its time. */
enum { MAX_SEARCHED_POSES = 1000 };

bool driven_path_add(struct driven_path *path, int64_t stamp_ns, struct pose pose)
{
    if (path->count &&
        distance(position(path->at[path->count - 1].pose), position(pose)) < SPACING_M)
        return false;
    LIST_ADD(path, (struct driven_pose){stamp_ns, pose, pose});
    return true;
}

void driven_path_mark(const struct driven_path *path, size_t first, const struct points *contacts,
                      struct costmap *costmap)
{
    if (first == 0)
        costmap_clear_driven(costmap);
    for (size_t i = first ? first : 1; i < path->count; i++) {
        struct point a = position(path->at[i - 1].pose), b = position(path->at[i].pose);
        if (distance(a, b) < MAX_STEP_M && !points_any_within(contacts, a, CONTACT_RADIUS_M) &&
            !points_any_within(contacts, b, CONTACT_RADIUS_M))
            costmap_mark_driven(costmap, a, b);
    }
}

bool driven_path_has_close_view(const struct driven_path *path, const struct map *map,
                                struct point p)
{
    for (size_t i = path->count; i--;) {
        struct point robot = position(path->at[i].pose);
        if (distance(robot, p) < CLOSE_VIEW_M && map_line_of_sight(map, robot, p))
            return true;
    }
    return false;
}

void driven_path_retrace(const struct driven_path *path, size_t from, double length_m,
                         struct poses *route)
{
    while (from > 0 && length_m > 0) {
        struct point here = position(path->at[from].pose);
        size_t earliest = 0;
        while (earliest + 1 < from &&
               distance(position(path->at[earliest].pose), here) >= SPACING_M)
            earliest++;
        struct point next = position(path->at[earliest].pose);
        LIST_ADD(route, (struct pose){next.x, next.y, bearing(here, next)});
        length_m -= distance(here, next);
        from = earliest;
    }
}

static int compare_stamps(const void *stamp, const void *driven)
{
    int64_t a = *(const int64_t *)stamp, b = ((const struct driven_pose *)driven)->stamp_ns;
    return (a > b) - (a < b);
}

void driven_path_on_trajectory(struct driven_path *path, const struct trajectory_message *message)
{
    for (size_t i = 0; i < message->x.count && path->count; i++) {
        struct driven_pose *found = bsearch(&message->stamps_ns.at[i], path->at, path->count,
                                            sizeof *path->at, compare_stamps);
        if (found)
            found->corrected =
                (struct pose){message->x.at[i], message->y.at[i], message->yaw.at[i]};
    }
}

/* The path must not be empty. `p` is in the corrected map if `corrected` is set. */
static const struct driven_pose *nearest_pose(const struct driven_path *path, struct point p,
                                              bool corrected)
{
    const struct driven_pose *nearest = path->at;
    double nearest_m = INFINITY;
    for (size_t i = 0; i < path->count; i += 1 + path->count / MAX_SEARCHED_POSES) {
        double distance_m =
            distance(p, position(corrected ? path->at[i].corrected : path->at[i].pose));
        if (distance_m < nearest_m) {
            nearest_m = distance_m;
            nearest = &path->at[i];
        }
    }
    return nearest;
}

void driven_path_correct_points(const struct driven_path *path, struct points *points)
{
    for (size_t i = 0; i < points->count && path->count; i++) {
        const struct driven_pose *nearest = nearest_pose(path, points->at[i], false);
        points->at[i] =
            point_from_frame(nearest->corrected, point_in_frame(nearest->pose, points->at[i]));
    }
}

/* Each new cell looks up its old position. Moving the old cells instead would leave holes. */
uint8_t *driven_path_correct_layer(const struct driven_path *path, uint8_t *layer, struct box box,
                                   double resolution_m)
{
    if (!path->count)
        return layer;
    uint8_t *moved = xcalloc(box_cells(box), 1);
    struct box tiles = box_tiles(box);
    FOR_EACH_CELL (tile, tiles) {
        struct box cells = box_intersection(tile_box(tile), box);
        struct cell middle = {(cells.x0 + cells.x1) / 2, (cells.y0 + cells.y1) / 2};
        const struct driven_pose *nearest =
            nearest_pose(path, cell_centre(middle, resolution_m), true);
        struct pose to_old = pose_compose(nearest->pose, pose_inverse(nearest->corrected));
        double cosine = cos(to_old.yaw), sine = sin(to_old.yaw);
        FOR_EACH_CELL (c, cells) {
            struct point p = cell_centre(c, resolution_m);
            struct point was = {to_old.x + cosine * p.x - sine * p.y,
                                to_old.y + sine * p.x + cosine * p.y};
            struct cell old = cell_at(was, resolution_m);
            if (box_contains(box, old) && layer[box_index(box, old)])
                moved[box_index(box, c)] = layer[box_index(box, old)];
        }
    }
    free(layer);
    return moved;
}

void driven_path_apply_corrections(struct driven_path *path)
{
    for (size_t i = 0; i < path->count; i++)
        path->at[i].pose = path->at[i].corrected;
}
