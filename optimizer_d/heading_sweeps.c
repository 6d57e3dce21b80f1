#include "optimizer_d/heading_sweeps.h"

#include <assert.h>

/* A rotation is postponed until its cells are this far from the heading, so that one rotation
 * covers many cells. */
#define MAX_POSTPONED_RAD 1.9
#define MIN_SWEEP_FRONTIER_M 0.2 /* less frontier than this is not worth a rotation */
#define USABLE_FOV_FRACTION 0.8  /* leaves a margin at the edges of the field of view */
#define MAX_TURN_STEP_RAD 2.0 /* less than pi, so that the base turns in the intended direction */
enum { SEEN = -1 }; /* as a deadline: the cell needs no rotation, or no view-point can see it */
enum { LEFT = 1, RIGHT = -1 };

struct sweep_plan {
    const struct poses *path;
    const struct boundary_cells *boundary;
    const struct visibilities *visibilities;
    double half_fov_rad;
    int *deadline; /* for each cell, the last view-point at which to turn to it, or SEEN */
};

/* Returns the bearing of the cell relative to the view-point's heading, or NaN if the cell is not
 * visible from there. */
static double angle_to(const struct sweep_plan *plan, size_t cell, size_t view)
{
    const struct visibility *visibility = &plan->visibilities->at[cell];
    struct pose pose = plan->path->at[view];
    return visibility_contains(visibility, position(pose))
               ? wrap_angle(bearing(position(pose), visibility->from) - pose.yaw)
               : NAN;
}

/* Returns the last view-point that has the cell within MAX_POSTPONED_RAD of its heading, or else
 * the first from which the cell is visible. Returns SEEN if no rotation is needed or none would
 * help. */
static int deadline_view(const struct sweep_plan *plan, size_t cell)
{
    int deadline = SEEN;
    for (size_t view = 0; view < plan->path->count; view++) {
        double angle = fabs(angle_to(plan, cell, view));
        if (angle <= plan->half_fov_rad)
            return SEEN;
        if (angle <= MAX_POSTPONED_RAD || (deadline == SEEN && !isnan(angle)))
            deadline = (int)view;
    }
    return deadline;
}

/* Appends the view-points for a rotation by `angle` radians, and updates `pose`. */
static void add_rotation(struct poses *out, struct pose *pose, double angle)
{
    int steps = (int)ceil(fabs(angle) / MAX_TURN_STEP_RAD);
    for (int i = 0; i < steps; i++) {
        pose->yaw += angle / steps;
        LIST_ADD(out, *pose);
    }
}

/* Returns how many radians to turn to that side (LEFT or RIGHT), or 0 if too little frontier there
 * has reached its deadline. A rotation marks all visible cells on that side as SEEN. */
static double sweep_angle(struct sweep_plan *plan, size_t view, int side)
{
    double widest_rad = 0, width_m = 0;
    for (size_t cell = 0; cell < plan->boundary->count; cell++) {
        double angle = plan->deadline[cell] == SEEN ? NAN : side * angle_to(plan, cell, view);
        if (angle > 0) {
            widest_rad = max_d(widest_rad, angle);
            width_m += plan->deadline[cell] <= (int)view ? plan->boundary->at[cell].weight : 0;
        }
    }
    if (width_m < MIN_SWEEP_FRONTIER_M)
        return 0;
    for (size_t cell = 0; cell < plan->boundary->count; cell++)
        if (side * angle_to(plan, cell, view) > 0)
            plan->deadline[cell] = SEEN;
    return max_d(widest_rad - plan->half_fov_rad / 2, plan->half_fov_rad);
}

static void add_sweeps_at(struct sweep_plan *plan, size_t view, struct poses *out)
{
    struct pose pose = plan->path->at[view];
    double left_rad = sweep_angle(plan, view, LEFT);
    double right_rad = sweep_angle(plan, view, RIGHT);
    if (left_rad + right_rad > PI) {
        /* One turn in a single direction is shorter than turning to each side and back. */
        int side = left_rad > right_rad ? LEFT : RIGHT;
        double omitted_rad = min_d(min_d(left_rad, right_rad), MAX_TURN_STEP_RAD);
        add_rotation(out, &pose, side * (2 * PI - omitted_rad));
    } else {
        add_rotation(out, &pose, left_rad);
        if (right_rad > 0)
            add_rotation(out, &pose, -left_rad - right_rad);
    }
}

void heading_sweeps_add(struct poses *path, const struct boundary_cells *boundary,
                        const struct visibilities *visibilities, double fov_rad)
{
    assert(visibilities->count == boundary->count);
    struct sweep_plan plan = {path, boundary, visibilities, USABLE_FOV_FRACTION * fov_rad / 2,
                              xcalloc(boundary->count, sizeof(int))};
    struct poses out = {0};
    for (size_t i = 1; i + 1 < path->count; i++)
        path->at[i].yaw = bearing(position(path->at[i - 1]), position(path->at[i]));
    for (size_t cell = 0; cell < boundary->count; cell++)
        plan.deadline[cell] = deadline_view(&plan, cell);
    for (size_t view = 0; view < path->count; view++) {
        LIST_ADD(&out, path->at[view]);
        if (view + 1 < path->count)
            add_sweeps_at(&plan, view, &out);
    }
    free(plan.deadline);
    free(path->at);
    *path = out;
}
