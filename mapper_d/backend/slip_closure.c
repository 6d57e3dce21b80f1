#include "mapper_d/backend/slip_closure.h"

/* A surfel faces along the axis if its normal has at least this component along it. */
#define MIN_FACING_COSINE 0.7
/* Two surfels can be the same if their normals have this cosine, and if they are this close across
 * the axis. */
#define MIN_NORMAL_COSINE 0.8
#define MAX_ACROSS_M 0.15
/* A pair votes for the bin of its offset and for the two next to it. */
#define BIN_M 0.04
/* A match needs this many votes, from this fraction of the smaller set of facing surfels. */
enum { MIN_VOTES = 10 };
#define MIN_OVERLAP 0.5
/* It is ambiguous if an offset this many bins away has more than this fraction of its votes. */
enum { DISTINCT_BINS = 6 };
#define MAX_SECOND_BEST_RATIO 0.7

struct bin {
    int votes;
    size_t last_voter; /* its index plus one, so that a voter counts once */
};

static bool is_facing(const struct surfel *surfel, struct point axis)
{
    return fabs(surfel->normal_x * axis.x + surfel->normal_y * axis.y) > MIN_FACING_COSINE;
}

size_t surfels_facing(const struct surfels *surfels, double axis_rad)
{
    struct point axis = {cos(axis_rad), sin(axis_rad)};
    size_t count = 0;
    for (size_t i = 0; i < surfels->count; i++)
        count += is_facing(&surfels->at[i], axis);
    return count;
}

/* Fills the bins, of which number `middle` stands for no offset. */
static void cast_votes(struct bin *bins, long middle, const struct surfels *target,
                       const struct surfels *source, struct search_line line)
{
    struct point axis = {cos(line.axis_rad), sin(line.axis_rad)};
    struct rigid_transform transform = rigid_transform_of(line.centre);
    for (size_t i = 0; i < source->count; i++) {
        struct surfel voter = surfel_transform(transform, source->at[i]);
        if (!is_facing(&voter, axis))
            continue;
        for (size_t j = 0; j < target->count; j++) {
            const struct surfel *other = &target->at[j];
            double dx = other->x - voter.x, dy = other->y - voter.y;
            long offset = lround((dx * axis.x + dy * axis.y) / BIN_M);
            if (labs(offset) >= middle || fabs(dx * axis.y - dy * axis.x) > MAX_ACROSS_M ||
                surfel_normal_cosine(&voter, other) < MIN_NORMAL_COSINE)
                continue;
            for (long k = middle + offset - 1; k <= middle + offset + 1; k++)
                bins[k] = (struct bin){bins[k].votes + (bins[k].last_voter != i + 1), i + 1};
        }
    }
}

struct line_match slip_closure_search(const struct surfels *target, const struct surfels *source,
                                      struct search_line line)
{
    double smaller = min_d((double)surfels_facing(target, line.axis_rad),
                           (double)surfels_facing(source, line.axis_rad - line.centre.yaw));
    if (smaller < MIN_VOTES)
        return (struct line_match){0};
    long middle = lround(line.reach_m / BIN_M) + 1, best = middle;
    struct bin *bins = xcalloc(2 * (size_t)middle + 1, sizeof *bins);
    cast_votes(bins, middle, target, source, line);
    for (long k = 0; k <= 2 * middle; k++)
        best = bins[k].votes > bins[best].votes ? k : best;
    int votes = bins[best].votes;
    bool is_clear = votes >= max_d(MIN_VOTES, MIN_OVERLAP * smaller);
    for (long k = 0; k <= 2 * middle; k++)
        if (labs(k - best) >= DISTINCT_BINS && bins[k].votes > MAX_SECOND_BEST_RATIO * votes)
            is_clear = false;
    free(bins);
    struct point found =
        point_towards(position(line.centre), line.axis_rad, (double)(best - middle) * BIN_M);
    return (struct line_match){{found.x, found.y, line.centre.yaw}, is_clear ? votes : 0};
}
