#include "mapper_d/grid/contact_shapes.h"

#include <assert.h>

/* A post is a group of occupied cells no wider than this, with this much space around it. */
#define MAX_POST_WIDTH_M 0.16
#define POST_ISOLATION_M 0.1
/* The radius of a base. With a smaller one, the robot touched the post itself. */
#define MIN_BASE_RADIUS_M 0.06
#define MAX_BASE_RADIUS_M 0.45
/* The robot cannot have touched something that lies further from its heading than this. */
#define MAX_CONTACT_BEARING_RAD 1.65
/* The robot's positions at the contacts with one wall lie this close to a line. */
#define LINE_TOLERANCE_M 0.07
/* Two contacts give a direction only at this distance or more, and belong together only up to the
 * second one. */
#define MIN_PAIR_M 0.15
#define MAX_PAIR_M 2.5
/* This many contacts on a line prove a wall; two may be separate objects. */
enum { MIN_WALL_CONTACTS = 3 };
/* A gap is closed if no door of 0.85 m fits into it. A contact may lie 0.1 m inside a door, because
 * the side of the robot can catch the door's edge. */
#define MAX_GAP_BETWEEN_CONTACTS_M 1.0
#define MAX_GAP_TO_WALL_M 0.7
/* Fewer contacts may be with a low object that can be passed, so they close only gaps that the
 * robot cannot pass. */
#define MAX_IMPASSABLE_GAP_M 0.42
/* Each contact is drawn this far to both sides. */
#define MARK_HALF_WIDTH_M 0.08
/* The robot's body has certainly covered this fraction of its radius around its track. */
#define TRACK_RADIUS_FRACTION 0.6

/* The contacts with one straight surface, in order along it. */
struct contact_line {
    struct pose frame; /* on the line of the robot's positions, with x pointing into the surface */
    struct LIST_OF(size_t) members;
};

/* Whether the occupied cell is part of a post. If so, `centre` is the middle of the post. */
static bool is_post(const struct map *map, struct cell seed, struct point *centre)
{
    int radius = (int)ceil((MAX_POST_WIDTH_M + POST_ISOLATION_M) / map->resolution_m);
    struct box around = box_around(seed, radius);
    struct point from = cell_centre(seed, map->resolution_m);
    double count = 0;
    FOR_EACH_CELL (c, around) {
        struct point p = cell_centre(c, map->resolution_m);
        if (map_log_odds(map, c) <= 0 || distance(from, p) > MAX_POST_WIDTH_M + POST_ISOLATION_M)
            continue;
        if (distance(from, p) > MAX_POST_WIDTH_M)
            return false;
        *centre = point_lerp(*centre, p, 1 / ++count);
    }
    return true;
}

static void find_base(struct contact_shape *contact, const struct contact_scene *scene)
{
    const struct map *map = scene->map;
    struct point robot = position(contact->robot);
    double nearest_m = scene->robot_radius_m + MAX_BASE_RADIUS_M;
    struct box around =
        box_around(cell_at(robot, map->resolution_m), (int)(nearest_m / map->resolution_m) + 1);
    FOR_EACH_CELL (c, around) {
        struct point post = {0, 0};
        if (map_log_odds(map, c) <= 0 || !is_post(map, c, &post))
            continue;
        double distance_m = distance(robot, post), bearing_rad = bearing(robot, post);
        if (distance_m < nearest_m && distance_m > scene->robot_radius_m + MIN_BASE_RADIUS_M &&
            fabs(wrap_angle(bearing_rad - contact->robot.yaw)) < MAX_CONTACT_BEARING_RAD) {
            nearest_m = distance_m;
            contact->normal_rad = bearing_rad;
            contact->base_radius_m = distance_m - scene->robot_radius_m;
        }
    }
}

static bool is_on_track(const struct contact_scene *scene, struct point a, struct point b)
{
    for (size_t i = 0; i < scene->track->count; i++) {
        struct point p = scene->track->at[i];
        if (distance(p, segment_closest_point(a, b, p)) <
            TRACK_RADIUS_FRACTION * scene->robot_radius_m)
            return true;
    }
    return false;
}

static void draw_segment(const struct contact_scene *scene, struct point a, struct point b,
                         struct points *outline)
{
    int steps = 1 + (int)(2 * distance(a, b) / scene->map->resolution_m);
    for (int i = 0; i <= steps; i++)
        LIST_ADD(outline, point_lerp(a, b, (double)i / steps));
}

/* Draws the base as a disc, one ray from the post at a time. */
static void draw_base(const struct contact_shape *contact, const struct contact_scene *scene,
                      struct points *outline)
{
    double radius_m = contact->base_radius_m;
    struct point post = point_towards(position(contact->robot), contact->normal_rad,
                                      scene->robot_radius_m + radius_m);
    int rays = 1 + (int)(4 * PI * radius_m / scene->map->resolution_m);
    for (int i = 0; i < rays; i++) {
        struct point rim = point_towards(post, contact->normal_rad + 2 * PI * i / rays, radius_m);
        if (!is_on_track(scene, post, rim))
            draw_segment(scene, post, rim, outline);
    }
}

static double along_m(const struct contact_line *line, const struct contact_shape *contact)
{
    return point_in_frame(line->frame, position(contact->robot)).y;
}

static bool fits_line(const struct contact_line *line, const struct contact_shape *contact)
{
    struct pose local = pose_relative(line->frame, contact->robot);
    return fabs(local.x) < LINE_TOLERANCE_M && fabs(local.yaw) < MAX_CONTACT_BEARING_RAD;
}

/* Fills the line with the unused contacts that fit it and follow `first` without a long gap. */
static void collect_members(struct contact_line *line, const struct contact_shapes *contacts,
                            const bool *used, size_t first)
{
    line->members.count = 0;
    for (size_t next = first; next != SIZE_MAX;) {
        LIST_ADD(&line->members, next);
        double from_m = along_m(line, &contacts->at[next]), gap_m = MAX_PAIR_M;
        next = SIZE_MAX;
        for (size_t i = 0; i < contacts->count; i++) {
            double step_m = along_m(line, &contacts->at[i]) - from_m;
            if (!used[i] && step_m > 0 && step_m < gap_m && fits_line(line, &contacts->at[i])) {
                gap_m = step_m;
                next = i;
            }
        }
    }
}

/* Tries the line from each unused contact to each other one, and keeps the one with the most
 * contacts. Returns false if no two contacts form a line. */
static bool find_best_line(const struct contact_shapes *contacts, const bool *used,
                           struct contact_line *best)
{
    struct contact_line line = {0};
    double best_score = 0;
    for (size_t i = 0; i < contacts->count; i++) {
        for (size_t j = 0; j < contacts->count && !used[i]; j++) {
            struct point a = position(contacts->at[i].robot), b = position(contacts->at[j].robot);
            line.frame = (struct pose){a.x, a.y, wrap_angle(bearing(a, b) - PI / 2)};
            if (used[j] || distance(a, b) < MIN_PAIR_M || !fits_line(&line, &contacts->at[i]) ||
                !fits_line(&line, &contacts->at[j]))
                continue;
            collect_members(&line, contacts, used, i);
            /* Among equal counts, a longer baseline gives a better direction. */
            double score = (double)line.members.count - exp(-distance(a, b));
            if (line.members.count > 1 && score > best_score) {
                best_score = score;
                best->frame = line.frame;
                collect_members(best, contacts, used, i);
            }
        }
    }
    free(line.members.at);
    return best_score > 0;
}

/* Looks along a direction for something that the lidar sees. It may lie a cell to the side, since
 * the direction is not exact. */
static bool find_wall(const struct map *map, struct point from, double direction_rad, double max_m,
                      struct point *found)
{
    for (int step = 0; step * map->resolution_m / 2 <= max_m; step++) {
        struct point p = point_towards(from, direction_rad, step * map->resolution_m / 2);
        struct box around = box_around(cell_at(p, map->resolution_m), 1);
        FOR_EACH_CELL (c, around) {
            if (map_log_odds(map, c) > 0) {
                *found = cell_centre(c, map->resolution_m);
                return true;
            }
        }
    }
    return false;
}

/* Coming close is not enough: while the wheels spin, the estimated track runs on a little. */
static bool track_crosses(const struct points *track, struct point a, struct point b)
{
    struct pose frame = {a.x, a.y, bearing(a, b)};
    for (size_t i = 1; i < track->count; i++) {
        if (distance(track->at[i], a) > 2 * MAX_GAP_BETWEEN_CONTACTS_M)
            continue;
        struct point from = point_in_frame(frame, track->at[i - 1]),
                     to = point_in_frame(frame, track->at[i]);
        if ((from.y < 0) != (to.y < 0) && to.x > 0 && to.x < distance(a, b))
            return true;
    }
    return false;
}

static void close_gap(const struct contact_scene *scene, struct point a, struct point b,
                      struct points *outline)
{
    if (distance(a, b) <= MAX_GAP_BETWEEN_CONTACTS_M && !track_crosses(scene->track, a, b))
        draw_segment(scene, a, b, outline);
}

static struct point touched_point(const struct contact_shape *contact,
                                  const struct contact_scene *scene)
{
    return point_towards(position(contact->robot), contact->normal_rad, scene->robot_radius_m);
}

/* Draws each contact. The gaps are closed if the line is certainly a wall: it has several contacts,
 * or it spans an opening between two visible walls. */
static void draw_line(const struct contact_line *line, struct contact_shapes *contacts,
                      const struct contact_scene *scene, struct points *outline)
{
    size_t count = line->members.count;
    assert(count > 0 && line->members.at);
    const struct contact_shape *first = &contacts->at[line->members.at[0]];
    const struct contact_shape *last = &contacts->at[line->members.at[count - 1]];
    double along_rad = line->frame.yaw + PI / 2;
    for (size_t i = 0; i < count; i++) {
        struct contact_shape *contact = &contacts->at[line->members.at[i]];
        contact->normal_rad = line->frame.yaw;
        contact->wall_length_m = distance(position(first->robot), position(last->robot));
        struct point touched = touched_point(contact, scene);
        draw_segment(scene, point_towards(touched, along_rad, -MARK_HALF_WIDTH_M),
                     point_towards(touched, along_rad, MARK_HALF_WIDTH_M), outline);
    }
    double max_gap_m = count >= MIN_WALL_CONTACTS ? MAX_GAP_TO_WALL_M : MAX_IMPASSABLE_GAP_M;
    struct point ends[2] = {touched_point(first, scene), touched_point(last, scene)}, walls[2];
    bool has_wall[2] = {find_wall(scene->map, ends[0], along_rad + PI, max_gap_m, &walls[0]),
                        find_wall(scene->map, ends[1], along_rad, max_gap_m, &walls[1])};
    if (count < MIN_WALL_CONTACTS && !(has_wall[0] && has_wall[1]))
        return;
    for (size_t i = 1; i < count; i++)
        close_gap(scene, touched_point(&contacts->at[line->members.at[i - 1]], scene),
                  touched_point(&contacts->at[line->members.at[i]], scene), outline);
    for (int end = 0; end < 2; end++)
        if (has_wall[end])
            close_gap(scene, ends[end], walls[end], outline);
}

void contact_shapes_infer(struct contact_shapes *contacts, const struct contact_scene *scene,
                          struct points *bases, struct points *outline)
{
    bool *used = xcalloc(contacts->count, sizeof *used);
    for (size_t i = 0; i < contacts->count; i++) {
        struct contact_shape *contact = &contacts->at[i];
        *contact = (struct contact_shape){contact->robot};
        if (!mirrors_are_near(&scene->mirrors, position(contact->robot),
                              scene->robot_radius_m + LINE_TOLERANCE_M))
            find_base(contact, scene);
        used[i] = contact->base_radius_m > 0;
        if (used[i])
            draw_base(contact, scene, bases);
    }
    struct contact_line line = {0};
    while (find_best_line(contacts, used, &line)) {
        draw_line(&line, contacts, scene, outline);
        for (size_t i = 0; i < line.members.count; i++)
            used[line.members.at[i]] = true;
    }
    for (size_t i = 0; i < contacts->count; i++) {
        line.frame = contacts->at[i].robot;
        line.members.count = 0;
        LIST_ADD(&line.members, i);
        if (!used[i])
            draw_line(&line, contacts, scene, outline);
    }
    free(line.members.at);
    free(used);
}
