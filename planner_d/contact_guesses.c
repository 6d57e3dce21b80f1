#include "planner_d/contact_guesses.h"

/* The corners of a square base lie sqrt(2) times as far from its post as its sides. */
#define BASE_RADIUS_FACTOR 1.5
#define MAX_BASE_RADIUS_M 0.46
/* A wall probably goes on for as far again as it is known, within these limits. */
#define MIN_EXTENSION_M 0.5
#define MAX_EXTENSION_M 3.0
/* With this extension the next attempt comes about 0.5 m along the wall, so it cannot skip a door
 * of 0.8 m. */
#define DOOR_SEARCH_EXTENSION_M 0.38
/* A single contact may be with a wall, or with a low object of about this radius. */
#define OBJECT_RADIUS_M 0.3
/* After this many contacts with one wall, the robot stops searching it for a door. */
enum { MAX_WALL_CONTACTS = 12 };

void contact_guesses_update(struct contact_guesses *guesses, const struct contacts_message *message,
                            double robot_radius_m)
{
    while (guesses->count < message->x.count)
        LIST_ADD(guesses, (struct contact_guess){.extent = EXTENT_CAUTIOUS});
    guesses->count = message->x.count;
    for (size_t i = 0; i < guesses->count; i++) {
        struct contact_guess *guess = &guesses->at[i];
        guess->robot = (struct point){message->x.at[i], message->y.at[i]};
        guess->normal_rad = message->normal_rad.at[i];
        guess->touched = point_towards(guess->robot, guess->normal_rad, robot_radius_m);
        guess->base_radius_m = message->base_radius_m.at[i];
        guess->wall_length_m = message->wall_length_m.at[i];
    }
}

/* Whether the robot's body has covered the point. */
static bool was_driven_over(const struct costmap *costmap, struct point p)
{
    const struct map *map = &costmap->map;
    int radius = (int)(costmap->driven_clearance_m / map->resolution_m);
    struct box around =
        box_intersection(box_around(cell_at(p, map->resolution_m), radius), map->box);
    FOR_EACH_CELL (c, around)
        if (costmap_was_driven_at(costmap, box_index(map->box, c)))
            return true;
    return false;
}

static void draw_circle(const struct costmap *costmap, struct point centre, double radius_m,
                        struct points *points)
{
    int count = 1 + (int)(2 * PI * radius_m / costmap->map.resolution_m);
    for (int i = 0; i < count; i++) {
        struct point p = point_towards(centre, 2 * PI * i / count, radius_m);
        if (!was_driven_over(costmap, p))
            LIST_ADD(points, p);
    }
}

/* The line ends early at anything that the lidar sees, and where the robot has driven. */
static void draw_extension(const struct costmap *costmap, struct point from, double direction_rad,
                           double length_m, struct points *points)
{
    double step_m = costmap->map.resolution_m / 2;
    for (int step = 1; step * step_m <= length_m; step++) {
        struct point p = point_towards(from, direction_rad, step * step_m);
        int log_odds = map_log_odds(&costmap->map, cell_at(p, costmap->map.resolution_m));
        if ((log_odds > 0 && log_odds != CONTACT_LOG_ODDS) || was_driven_over(costmap, p))
            return;
        LIST_ADD(points, p);
    }
}

static void draw_guess(const struct contact_guess *guess, const struct costmap *costmap,
                       struct points *points)
{
    bool cautious = guess->extent == EXTENT_CAUTIOUS;
    if (guess->extent == EXTENT_NONE || (guess->base_radius_m > 0 && !cautious))
        return;
    if (guess->base_radius_m > 0) {
        draw_circle(costmap, point_towards(guess->touched, guess->normal_rad, guess->base_radius_m),
                    min_d(BASE_RADIUS_FACTOR * guess->base_radius_m, MAX_BASE_RADIUS_M), points);
        return;
    }
    double length_m = cautious ? clamp(guess->wall_length_m, MIN_EXTENSION_M, MAX_EXTENSION_M)
                               : DOOR_SEARCH_EXTENSION_M;
    for (int side = -1; side <= 1; side += 2)
        draw_extension(costmap, guess->touched, guess->normal_rad + side * PI / 2, length_m,
                       points);
    if (cautious && guess->wall_length_m == 0)
        draw_circle(costmap, point_towards(guess->touched, guess->normal_rad, OBJECT_RADIUS_M),
                    OBJECT_RADIUS_M, points);
}

void contact_guesses_draw(const struct contact_guesses *guesses, const struct costmap *costmap,
                          struct points *points)
{
    for (size_t i = 0; i < guesses->count; i++)
        draw_guess(&guesses->at[i], costmap, points);
}

bool contact_guesses_reset(struct contact_guesses *guesses)
{
    bool changed = false;
    for (size_t i = 0; i < guesses->count; i++) {
        changed |= guesses->at[i].extent != EXTENT_CAUTIOUS;
        guesses->at[i].extent = EXTENT_CAUTIOUS;
    }
    return changed;
}

/* The contacts with one wall have the same direction and length. */
static bool is_searched_enough(const struct contact_guesses *guesses,
                               const struct contact_guess *guess)
{
    int count = 0;
    for (size_t i = 0; i < guesses->count; i++)
        count += guesses->at[i].normal_rad == guess->normal_rad &&
                 guesses->at[i].wall_length_m == guess->wall_length_m;
    return count >= MAX_WALL_CONTACTS;
}

bool contact_guesses_shrink_near(struct contact_guesses *guesses, const struct costmap *costmap,
                                 struct point p)
{
    double radius_m = costmap->min_clearance_m + costmap->map.resolution_m;
    struct points points = {0};
    bool shrunk = false;
    for (size_t i = 0; i < guesses->count; i++) {
        struct contact_guess *guess = &guesses->at[i];
        points.count = 0;
        draw_guess(guess, costmap, &points);
        if (points_any_within(&points, p, radius_m) && !is_searched_enough(guesses, guess)) {
            guess->extent = guess->extent == EXTENT_CAUTIOUS ? EXTENT_DOOR_SEARCH : EXTENT_NONE;
            shrunk = true;
        }
    }
    free(points.at);
    return shrunk;
}
