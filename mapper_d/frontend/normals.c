#include "mapper_d/frontend/normals.h"

/* Returns are merged to about this spacing. Otherwise near walls would outweigh all others. */
#define SPACING_M 0.05
/* A return joins a sample if it is this near, across the beam and in total. */
#define MERGE_ARC_M (0.8 * SPACING_M)
#define MERGE_DISTANCE_M (1.5 * SPACING_M)
/* Beams that are further apart are not neighbours. This allows for one or two dropouts. */
#define NEIGHBOUR_RAD 0.07
/* A line is fitted to the samples within this radius, which grows with the range. */
#define FIT_RADIUS_M 0.12
#define FIT_RADIUS_PER_M 0.03
enum { MAX_NEIGHBOURS_PER_SIDE = 5 };
/* Three sparse samples are one wall if they span at most this fraction of their range, and scatter
 * at most this much about their line. */
#define MAX_SPARSE_SPAN_FRACTION 0.4
#define MAX_SPARSE_SIGMA_M 0.01
/* At a corner, the line of one side is used if it divides the variance by this. */
#define CORNER_VARIANCE_RATIO 4
/* The variance given to a thin object, such as the leg of a chair: (2 cm)^2. */
#define THIN_OBJECT_VARIANCE_M2 0.0004F
/* A line through so few samples absorbs about a third of their noise; this fraction remains. */
#define RESIDUAL_NOISE_FRACTION 0.7
/* Every rough wall is modelled as teeth with flanks of about 50 degrees. This is the cotangent. */
#define TOOTH_FLANK_COTANGENT 0.8
/* Near the lidar's maximum range, only the returns that are too short come back. They would bend
 * the walls, so only this fraction of the range is used. */
#define TRUSTED_RANGE_FRACTION 0.96
/* Returns that are noisier than this scatter too much to give a normal. */
#define MAX_SIGMA_M 0.1
/* As fractions of that limit: where ranges begin to be smoothed before they are compared with it,
 * and the largest step in range between neighbours on one wall. */
#define NEAR_LIMIT_FRACTION 0.9
#define SAME_WALL_FRACTION 0.1

/* A down-sampled point: the mean of one or more neighbouring returns. */
struct sample {
    struct point position;
    double angle_rad, range_m; /* of the first return */
    double returns;            /* how many were merged */
    double sigma_m;            /* of one return's range */
};
struct samples LIST_OF(struct sample);

static void downsample(struct samples *samples, const struct deskewed_scan *scan)
{
    double first_rad = 0;
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        struct point end = point_towards(beam->origin, beam->angle_rad, beam->range_m);
        struct sample *last = samples->count ? &samples->at[samples->count - 1] : NULL;
        if (last && fabs(beam->angle_rad - first_rad) * last->range_m < MERGE_ARC_M &&
            distance(end, last->position) < MERGE_DISTANCE_M) {
            last->returns++;
            last->position = point_lerp(last->position, end, 1 / last->returns);
        } else {
            LIST_ADD(samples, (struct sample){end, beam->angle_rad, beam->range_m, 1,
                                              far_range_sigma_m(beam->range_m, scan->far_noise)});
            first_rad = beam->angle_rad;
        }
    }
}

/* Fits a line to the samples from `first` to `last`, inclusive. The normal is the eigenvector of
 * their scatter matrix with the smaller eigenvalue. The variance is their scatter about the
 * line. */
static struct surfel fit_line(const struct sample *first, const struct sample *last)
{
    double count = (double)(last - first) + 1, xx = 0, xy = 0, yy = 0;
    struct point mean = {0, 0};
    for (const struct sample *sample = first; sample <= last; sample++)
        mean = (struct point){mean.x + sample->position.x / count,
                              mean.y + sample->position.y / count};
    for (const struct sample *sample = first; sample <= last; sample++) {
        xx += square(sample->position.x - mean.x);
        xy += (sample->position.x - mean.x) * (sample->position.y - mean.y);
        yy += square(sample->position.y - mean.y);
    }
    double min_eigenvalue = (xx + yy) / 2 - sqrt(square((xx - yy) / 2) + square(xy));
    struct point normal =
        xx > yy ? (struct point){xy, min_eigenvalue - xx} : (struct point){min_eigenvalue - yy, xy};
    double length = sqrt(square(normal.x) + square(normal.y));
    if (length < 1e-12) /* the samples have no main direction */
        return (struct surfel){(float)mean.x, (float)mean.y, 1, 0, 1};
    return (struct surfel){(float)mean.x, (float)mean.y, (float)(normal.x / length),
                           (float)(normal.y / length), (float)max_d(min_eigenvalue / count, 0)};
}

static bool are_neighbours(const struct sample *a, const struct sample *b)
{
    return fabs(a->angle_rad - b->angle_rad) < NEIGHBOUR_RAD;
}

/* Whether the samples are a thin object, such as a post, in front of its background. The last
 * return of a wall at a grazing angle is not one, because it has a nearer neighbour. */
static bool is_isolated_object(const struct samples *samples, const struct sample *first,
                               const struct sample *last)
{
    return first > samples->at && last + 1 < samples->at + samples->count &&
           (!are_neighbours(first, first - 1) || first[-1].range_m > first->range_m) &&
           (!are_neighbours(last, last + 1) || last[1].range_m > last->range_m);
}

/* Whether the sample and its two neighbours lie on one line. The returns of a distant wall, or of
 * one at a grazing angle, are far apart but collinear. */
static bool is_collinear(const struct samples *samples, const struct sample *sample)
{
    return sample > samples->at && sample + 1 < samples->at + samples->count &&
           are_neighbours(sample, sample - 1) && are_neighbours(sample, sample + 1) &&
           (sample->range_m - sample[-1].range_m) * (sample[1].range_m - sample->range_m) > 0 &&
           distance(sample[-1].position, sample[1].position) <
               MAX_SPARSE_SPAN_FRACTION * sample->range_m &&
           fit_line(sample - 1, sample + 1).variance < square(MAX_SPARSE_SIGMA_M);
}

/* Fits a line around `sample`. If it fits badly there may be a corner, so the samples on each side
 * are also tried alone. */
static struct surfel fit_wall(const struct sample *first, const struct sample *sample,
                              const struct sample *last)
{
    struct surfel line = fit_line(first, last);
    if (line.variance < square(sample->sigma_m) / sample->returns)
        return line;
    float max_variance = line.variance / CORNER_VARIANCE_RATIO;
    const struct sample *ends[][2] = {{first, sample}, {sample, last}};
    for (int side = 0; side < 2; side++) {
        if (ends[side][1] - ends[side][0] < 2)
            continue;
        struct surfel half = fit_line(ends[side][0], ends[side][1]);
        if (half.variance < max_variance) {
            line = half;
            max_variance = half.variance;
        }
    }
    return line;
}

/* Finds the line of the surface at `sample`. Returns false if there is none. */
static bool estimate_line(const struct samples *samples, const struct sample *sample,
                          struct surfel *line)
{
    double radius_m = FIT_RADIUS_M + FIT_RADIUS_PER_M * sample->range_m;
    const struct sample *first = sample, *last = sample;
    while (first > samples->at && sample - first < MAX_NEIGHBOURS_PER_SIDE &&
           distance(first[-1].position, sample->position) < radius_m)
        first--;
    while (last + 1 < samples->at + samples->count && last - sample < MAX_NEIGHBOURS_PER_SIDE &&
           distance(last[1].position, sample->position) < radius_m)
        last++;
    if (last - first >= 2)
        *line = fit_wall(first, sample, last);
    else if (is_collinear(samples, sample))
        *line = fit_line(sample - 1, sample + 1);
    else if (is_isolated_object(samples, first, last))
        *line = (struct surfel){(float)sample->position.x, (float)sample->position.y,
                                (float)cos(sample->angle_rad), (float)sin(sample->angle_rad),
                                THIN_OBJECT_VARIANCE_M2};
    else
        return false;
    return true;
}

/* Makes the surfel at `sample`, with the normal of `line` turned to face the lidar. */
static struct surfel make_surfel(const struct sample *sample, struct surfel line,
                                 struct point lidar, double far_noise)
{
    double range_m = distance(lidar, (struct point){line.x, line.y});
    double front_m =
        surfel_point_to_line_m(&line, &(struct surfel){(float)lidar.x, (float)lidar.y});
    double cos_incidence = min_d(fabs(front_m) / max_d(range_m, 0.01), 1);
    double sin_incidence = sqrt(1 - square(cos_incidence));
    double noise_variance = square(far_range_sigma_m(range_m, far_noise)) / sample->returns;
    double scatter_from_noise = RESIDUAL_NOISE_FRACTION * noise_variance * square(cos_incidence);
    double occluded =
        (sin_incidence - TOOTH_FLANK_COTANGENT * cos_incidence) / (sin_incidence + cos_incidence);
    float side = front_m < 0 ? -1 : 1;
    return (struct surfel){
        .x = (float)sample->position.x,
        .y = (float)sample->position.y,
        .normal_x = side * line.normal_x,
        .normal_y = side * line.normal_y,
        .variance = (float)(noise_variance + 2 * line.variance),
        .roughness = (float)(line.variance - scatter_from_noise),
        .occluded_fraction = (float)max_d(occluded, 0),
    };
}

/* Whether sample `i` is within the range limit, decided so that a wall is cut off without bias. A
 * test of its own range would keep the samples that are too short. A test of its neighbours' ranges
 * would keep those that are too long. Either would bend the trajectory along a distant wall, so the
 * two are blended by the angle of incidence. */
static bool is_within_range(const struct samples *samples, size_t i, const struct surfel *line,
                            double limit_m)
{
    const struct sample *sample = &samples->at[i];
    double sum_m = 0, count = 0;
    for (size_t j = i ? i - 1 : 1; j <= i + 1 && j < samples->count; j += 2) {
        const struct sample *other = &samples->at[j];
        if (are_neighbours(sample, other) &&
            fabs(other->range_m - sample->range_m) < SAME_WALL_FRACTION * limit_m) {
            sum_m += other->range_m;
            count++;
        }
    }
    if (count == 0 || sample->range_m < NEAR_LIMIT_FRACTION * limit_m)
        return sample->range_m < limit_m;
    double cos_incidence =
        line->normal_x * cos(sample->angle_rad) + line->normal_y * sin(sample->angle_rad);
    return sample->range_m + square(cos_incidence) * (sum_m / count - sample->range_m) < limit_m;
}

void normals_estimate(struct surfels *surfels, const struct deskewed_scan *scan)
{
    struct samples samples = {0};
    downsample(&samples, scan);
    surfels->count = 0;
    double limit_m =
        min_d(TRUSTED_RANGE_FRACTION * scan->range_max_m, precise_range_m(scan, MAX_SIGMA_M));
    for (size_t i = 0; i < samples.count; i++) {
        struct point lidar = scan->beams.at[0].origin;
        struct surfel line;
        if (estimate_line(&samples, &samples.at[i], &line) &&
            is_within_range(&samples, i, &line, limit_m))
            LIST_ADD(surfels, make_surfel(&samples.at[i], line, lidar, scan->far_noise));
    }
    free(samples.at);
}
