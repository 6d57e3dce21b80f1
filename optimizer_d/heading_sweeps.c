#include "optimizer_d/heading_sweeps.h"

/* A look is put off, so that one serves for many cells, until they are this far round. */
#define LATEST_RAD 1.9
#define WORTH_A_LOOK_M 0.2
#define FOV_SHARE 0.8
#define TURN_STEP_RAD 2.0 /* under half a turn, so that the base turns the way that is meant */
enum { SEEN = -1 };

struct search {
    const struct poses *path;
    const struct boundary *boundary;
    const struct sights *sights;
    double half_rad;
    int *due; /* for each cell: the view-point by which to look at it, or SEEN */
};

/* From the heading at a view-point; NaN if the cell is not in sight there. */
static double angle_to(const struct search *search, size_t cell, size_t view)
{
    const struct visibility *sight = &search->sights->at[cell];
    struct pose pose = search->path->at[view];
    return visibility_contains(sight, position(pose))
               ? wrap_angle(bearing(position(pose), sight->from) - pose.yaw)
               : NAN;
}

static int due_view(const struct search *search, size_t cell)
{
    int due = SEEN;
    for (size_t view = 0; view < search->path->count; view++) {
        double angle = fabs(angle_to(search, cell, view));
        if (angle <= search->half_rad)
            return SEEN;
        if (angle <= LATEST_RAD || (due == SEEN && !isnan(angle)))
            due = (int)view;
    }
    return due;
}

static void turn_through(struct poses *out, struct pose *pose, double angle)
{
    int steps = (int)ceil(fabs(angle) / TURN_STEP_RAD);
    for (int i = 0; i < steps; i++) {
        pose->yaw += angle / steps;
        LIST_ADD(out, *pose);
    }
}

/* How far to turn to that side, 1 for left and -1 for right; 0 for not at all. */
static double sweep_to(struct search *search, size_t view, int side)
{
    double widest = 0, width_m = 0;
    for (size_t cell = 0; cell < search->boundary->count; cell++) {
        double angle = search->due[cell] == SEEN ? NAN : side * angle_to(search, cell, view);
        if (angle > 0) {
            widest = max_d(widest, angle);
            width_m += search->due[cell] <= (int)view ? search->boundary->at[cell].weight : 0;
        }
    }
    if (width_m < WORTH_A_LOOK_M)
        return 0;
    for (size_t cell = 0; cell < search->boundary->count; cell++)
        if (side * angle_to(search, cell, view) > 0)
            search->due[cell] = SEEN;
    return max_d(widest - search->half_rad / 2, search->half_rad);
}

static void look_from(struct search *search, size_t view, struct poses *out)
{
    struct pose pose = search->path->at[view];
    double left = sweep_to(search, view, 1), right = sweep_to(search, view, -1);
    if (left + right > PI) {
        turn_through(out, &pose,
                     (left > right ? 1 : -1) * (2 * PI - min_d(min_d(left, right), TURN_STEP_RAD)));
    } else {
        turn_through(out, &pose, left);
        turn_through(out, &pose, right > 0 ? -left - right : 0);
    }
}

void looks_add(struct poses *path, const struct boundary *boundary, const struct sights *sights,
               double fov_rad)
{
    struct search search = {path, boundary, sights, FOV_SHARE * fov_rad / 2,
                            xcalloc(boundary->count, sizeof(int))};
    struct poses out = {0};
    for (size_t i = 1; i + 1 < path->count; i++)
        path->at[i].yaw = bearing(position(path->at[i - 1]), position(path->at[i]));
    for (size_t cell = 0; cell < boundary->count; cell++)
        search.due[cell] = due_view(&search, cell);
    for (size_t view = 0; view < path->count; view++) {
        LIST_ADD(&out, path->at[view]);
        if (view + 1 < path->count)
            look_from(&search, view, &out);
    }
    free(search.due);
    free(path->at);
    *path = out;
}
