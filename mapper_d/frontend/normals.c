#include "mapper_d/frontend/normals.h"

/* Returns closer together than this become one, or near walls would outvote all others. */
#define SPACING_M 0.05
/* Beams further apart are not neighbours; it allows for a dropout or two between them. */
#define NEIGHBOUR_RAD 0.07
/* Near the lidar's limit only the returns that err short come back, which would bend walls. */
#define TRUSTED_SHARE_OF_RANGE 0.96

struct spot {
    struct point place;
    double angle_rad, range_m, returns;
};
struct spots LIST_OF(struct spot);

static void gather_spots(struct spots *spots, const struct placed_scan *scan)
{
    double first_rad = 0;
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct placed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        struct point end = point_towards(beam->origin, beam->angle_rad, beam->range_m);
        struct spot *last = spots->count ? &spots->at[spots->count - 1] : NULL;
        if (last && fabs(beam->angle_rad - first_rad) * last->range_m < 0.8 * SPACING_M &&
            distance(end, last->place) < 1.5 * SPACING_M) {
            last->place = point_lerp(last->place, end, 1 / ++last->returns);
        } else {
            LIST_ADD(spots, (struct spot){end, beam->angle_rad, beam->range_m, 1});
            first_rad = beam->angle_rad;
        }
    }
}

/* The line through the spots from `first` to `last`; its variance is their scatter about it. */
static struct facet fit_line(const struct spot *first, const struct spot *last)
{
    double count = (double)(last - first) + 1, xx = 0, xy = 0, yy = 0;
    struct point mean = {0, 0};
    for (const struct spot *spot = first; spot <= last; spot++)
        mean = (struct point){mean.x + spot->place.x / count, mean.y + spot->place.y / count};
    for (const struct spot *spot = first; spot <= last; spot++) {
        xx += square(spot->place.x - mean.x);
        xy += (spot->place.x - mean.x) * (spot->place.y - mean.y);
        yy += square(spot->place.y - mean.y);
    }
    double least = (xx + yy) / 2 - sqrt(square((xx - yy) / 2) + square(xy));
    struct point normal = xx > yy ? (struct point){xy, least - xx} : (struct point){least - yy, xy};
    double length = sqrt(square(normal.x) + square(normal.y));
    if (length < 1e-12)
        return (struct facet){(float)mean.x, (float)mean.y, 1, 0, 1};
    return (struct facet){(float)mean.x, (float)mean.y, (float)(normal.x / length),
                          (float)(normal.y / length), (float)max_d(least / count, 0)};
}

static bool are_neighbours(const struct spot *a, const struct spot *b)
{
    return fabs(a->angle_rad - b->angle_rad) < NEIGHBOUR_RAD;
}

/* A post or a leg. The last return of a wall that is seen edge-on has a nearer neighbour. */
static bool stands_alone(const struct spots *spots, const struct spot *first,
                         const struct spot *last)
{
    return first > spots->at && last + 1 < spots->at + spots->count &&
           (!are_neighbours(first, first - 1) || first[-1].range_m > first->range_m) &&
           (!are_neighbours(last, last + 1) || last[1].range_m > last->range_m);
}

/* Far or edge-on, a wall's returns lie well apart, but in a row. */
static bool is_in_a_row(const struct spots *spots, const struct spot *spot)
{
    return spot > spots->at && spot + 1 < spots->at + spots->count &&
           are_neighbours(spot, spot - 1) && are_neighbours(spot, spot + 1) &&
           (spot->range_m - spot[-1].range_m) * (spot[1].range_m - spot->range_m) > 0 &&
           distance(spot[-1].place, spot[1].place) < 0.4 * spot->range_m &&
           fit_line(spot - 1, spot + 1).variance < square(0.01);
}

/* Beside a corner, the line is that of the spot's own side. */
static struct facet fit_wall(const struct spot *first, const struct spot *spot,
                             const struct spot *last)
{
    struct facet line = fit_line(first, last);
    if (line.variance < square(range_error_m(spot->range_m)) / spot->returns)
        return line;
    float most = line.variance / 4;
    const struct spot *ends[][2] = {{first, spot}, {spot, last}};
    for (int side = 0; side < 2; side++) {
        if (ends[side][1] - ends[side][0] < 2)
            continue;
        struct facet half = fit_line(ends[side][0], ends[side][1]);
        if (half.variance < most) {
            line = half;
            most = half.variance;
        }
    }
    return line;
}

static bool line_at(const struct spots *spots, const struct spot *spot, struct facet *line)
{
    double reach_m = 0.12 + 0.03 * spot->range_m;
    const struct spot *first = spot, *last = spot;
    while (first > spots->at && spot - first < 5 &&
           distance(first[-1].place, spot->place) < reach_m)
        first--;
    while (last + 1 < spots->at + spots->count && last - spot < 5 &&
           distance(last[1].place, spot->place) < reach_m)
        last++;
    if (last - first >= 2)
        *line = fit_wall(first, spot, last);
    else if (is_in_a_row(spots, spot))
        *line = fit_line(spot - 1, spot + 1);
    else if (stands_alone(spots, first, last))
        *line = (struct facet){(float)spot->place.x, (float)spot->place.y,
                               (float)cos(spot->angle_rad), (float)sin(spot->angle_rad), 0.0004F};
    else
        return false;
    return true;
}

static struct facet facet_of(const struct spot *spot, struct facet line, struct point lidar)
{
    double range_m = distance(lidar, (struct point){line.x, line.y});
    double front_m = facet_gap(&line, &(struct facet){(float)lidar.x, (float)lidar.y});
    double head_on = min_d(fabs(front_m) / max_d(range_m, 0.01), 1),
           aslant = sqrt(1 - square(head_on));
    double noise = square(range_error_m(range_m)) / spot->returns;
    float side = front_m < 0 ? -1 : 1;
    /* A line through so few spots absorbs about a third of their noise. Teeth with flanks of 50
     * degrees or so stand for every rough wall. */
    return (struct facet){(float)spot->place.x,
                          (float)spot->place.y,
                          side * line.normal_x,
                          side * line.normal_y,
                          .variance = (float)(noise + 2 * line.variance),
                          .roughness = (float)(line.variance - 0.7 * noise * square(head_on)),
                          .shadowed =
                              (float)max_d((aslant - 0.8 * head_on) / (aslant + head_on), 0)};
}

/* Cuts the wall off square. By its own range alone, the last spots would be those that err short;
 * by its neighbours' alone, those that err long; either would bend the way along a distant wall. */
static bool is_within(const struct spots *spots, size_t i, const struct facet *line, double limit_m)
{
    const struct spot *spot = &spots->at[i];
    double sum_m = 0, count = 0;
    for (size_t j = i ? i - 1 : 1; j <= i + 1 && j < spots->count; j += 2) {
        const struct spot *other = &spots->at[j];
        if (are_neighbours(spot, other) && fabs(other->range_m - spot->range_m) < 0.1 * limit_m) {
            sum_m += other->range_m;
            count++;
        }
    }
    if (count == 0 || spot->range_m < 0.9 * limit_m)
        return spot->range_m < limit_m;
    double head_on = line->normal_x * cos(spot->angle_rad) + line->normal_y * sin(spot->angle_rad);
    return spot->range_m + square(head_on) * (sum_m / count - spot->range_m) < limit_m;
}

void outline_of_scan(struct facets *facets, const struct placed_scan *scan)
{
    struct spots spots = {0};
    gather_spots(&spots, scan);
    facets->count = 0;
    for (size_t i = 0; i < spots.count; i++) {
        struct point lidar = scan->beams.at[0].origin;
        struct facet line;
        if (line_at(&spots, &spots.at[i], &line) &&
            is_within(&spots, i, &line, TRUSTED_SHARE_OF_RANGE * scan->range_max_m))
            LIST_ADD(facets, facet_of(&spots.at[i], line, lidar));
    }
    free(spots.at);
}
