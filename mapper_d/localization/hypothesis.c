#include "mapper_d/localization/hypothesis.h"

#include "mapper_d/mat3.h"

/* What a metre of contradiction costs. Things are put down and doors are shut more often than
 * something that was mapped goes away. */
#define ADDED_COST 1.0
#define MISSING_COST 3.0
/* Beyond the blur of the map, a wall matches fully up to the first distance from a face, and not at
 * all from the second. */
#define FULL_MATCH_M 0.04
#define NO_MATCH_M 0.12
/* The standard deviation of a surfel about its face. It is generous, because the errors of
 * neighbours are not independent. */
#define SURFEL_SIGMA_M 0.08
/* How far the local frame may drift against the map from one view to the next. */
#define DRIFT_SIGMA_M 0.02
#define DRIFT_SIGMA_RAD 0.007
/* How far a peak of the search may be off. */
#define PEAK_SIGMA_M 0.3
#define PEAK_SIGMA_RAD 0.1
/* A position is pinned if its standard deviation is below this in every direction. */
#define PINNED_SIGMA_M 0.06
/* The cost of aligning one surfel once, and of looking up one point, in votes of the search. */
enum { ALIGN_WORK = 20, LOOK_UP_WORK = 6 };

/* The scale of the robust loss in each iteration. */
static const double COARSE_SCALES_M[] = {0.25, 0.2, 0.15, 0.1, 0.1, 0.1};
static const double FINE_SCALES_M[] = {0.12, 0.1};

struct alignment {
    struct pose pose, prior;
    struct mat3 prior_information, information;
};

double evidence_score_m(struct wall_evidence evidence)
{
    return evidence.matched_m - ADDED_COST * evidence.added_m - MISSING_COST * evidence.missing_m;
}

/* The squared distance from a surfel to the piece of wall that a face stands for. */
static double squared_gap_m2(const struct surfel *face, const struct surfel *surfel)
{
    double along_m =
        (surfel->x - face->x) * face->normal_y - (surfel->y - face->y) * face->normal_x;
    return square(surfel_point_to_line_m(face, surfel)) +
           square(max_d(fabs(along_m) - REFERENCE_CELL_M, 0));
}

/* One Gauss-Newton step of point-to-line ICP with the Geman-McClure loss. The lines are those of
 * the surfels, whose normals are better than a grid's. */
static void align_once(struct alignment *alignment, const struct reference_map *reference,
                       const struct surfels *surfels, double scale_m)
{
    struct rigid_transform transform = rigid_transform_of(alignment->pose);
    struct mat3 information = alignment->prior_information;
    struct pose pull = mat3_apply(information, pose_minus(alignment->prior, alignment->pose));
    double scale_m2 = square(scale_m + reference->blur_m);
    for (size_t i = 0; i < surfels->count; i++) {
        struct surfel surfel = surfel_transform(transform, surfels->at[i]);
        const struct surfel *face = reference_nearest_face(reference, &surfel);
        if (!face)
            continue;
        double weight =
            square(scale_m2 / (SURFEL_SIGMA_M * (scale_m2 + squared_gap_m2(face, &surfel))));
        double error = weight * surfel_point_to_line_m(&surfel, face);
        double jacobian[3] = {surfel.normal_x, surfel.normal_y,
                              (surfel.x - transform.x) * surfel.normal_y -
                                  (surfel.y - transform.y) * surfel.normal_x};
        for (int row = 0; row < 3; row++)
            for (int column = 0; column < 3; column++)
                information.at[row][column] += weight * jacobian[row] * jacobian[column];
        pull = (struct pose){pull.x + error * jacobian[0], pull.y + error * jacobian[1],
                             pull.yaw + error * jacobian[2]};
    }
    alignment->information = information;
    alignment->pose = pose_plus(alignment->pose, mat3_apply(mat3_inverse(information), pull));
}

/* The standard deviation of the position in its least certain direction. */
static double largest_sigma_m(struct mat3 information)
{
    struct mat3 c = mat3_inverse(information);
    return sqrt((c.at[0][0] + c.at[1][1]) / 2 + hypot((c.at[0][0] - c.at[1][1]) / 2, c.at[0][1]));
}

struct hypothesis hypothesis_from_pose(const struct reference_map *reference,
                                       const struct surfels *walls, struct pose local,
                                       struct pose in_map)
{
    struct alignment alignment = {in_map, in_map,
                                  mat3_from_sigmas(1 / PEAK_SIGMA_M, 1 / PEAK_SIGMA_RAD)};
    for (size_t i = 0; i < COUNT_OF(COARSE_SCALES_M); i++)
        align_once(&alignment, reference, walls, COARSE_SCALES_M[i]);
    return (struct hypothesis){pose_compose(alignment.pose, pose_inverse(local)),
                               largest_sigma_m(alignment.information) < PINNED_SIGMA_M};
}

struct pose hypothesis_follow(const struct reference_map *reference, const struct surfels *sample,
                              struct pose local, struct pose origin)
{
    struct pose in_map = pose_compose(origin, local);
    struct alignment alignment = {in_map, in_map,
                                  mat3_from_sigmas(1 / DRIFT_SIGMA_M, 1 / DRIFT_SIGMA_RAD)};
    for (size_t i = 0; i < COUNT_OF(FINE_SCALES_M); i++)
        align_once(&alignment, reference, sample, FINE_SCALES_M[i]);
    return pose_compose(alignment.pose, pose_inverse(local));
}

static void add_view(struct wall_evidence *evidence, const struct reference_map *reference,
                     const struct scan_view *view, struct pose in_map)
{
    struct rigid_transform t = rigid_transform_of(in_map);
    for (size_t i = 0; i < view->walls.count; i++) {
        struct surfel wall = surfel_transform(t, view->walls.at[i]);
        const struct surfel *face = reference_nearest_face(reference, &wall);
        double gap_m = face ? sqrt(squared_gap_m2(face, &wall)) - reference->blur_m : INFINITY;
        double match = clamp((NO_MATCH_M - gap_m) / (NO_MATCH_M - FULL_MATCH_M), 0, 1);
        evidence->matched_m += VIEW_WALL_M * match;
        if (face || reference_content_at(reference, wall.x, wall.y) != REFERENCE_UNKNOWN)
            evidence->added_m += VIEW_WALL_M * (1 - match);
    }
    for (size_t i = 0; i < view->clear.count; i++) {
        struct clear_point p = view->clear.at[i];
        if (reference_content_at(reference, t.x + t.cos * p.x - t.sin * p.y,
                                 t.y + t.sin * p.x + t.cos * p.y) == REFERENCE_FACE)
            evidence->missing_m += square(VIEW_CLEAR_M) / REFERENCE_CELL_M;
    }
}

bool hypothesis_weigh(struct hypothesis *hypothesis, const struct reference_map *reference,
                      const struct scan_view *views, size_t count, double least_score_m,
                      int64_t *work)
{
    size_t walls_left = 0;
    for (size_t i = 0; i < count; i++)
        walls_left += views[i].walls.count;
    struct pose origin = hypothesis->origin;
    hypothesis->evidence = (struct wall_evidence){0};
    for (size_t i = count; i-- > 0;) {
        const struct scan_view *view = &views[i];
        origin = hypothesis_follow(reference, &view->sample, view->local, origin);
        add_view(&hypothesis->evidence, reference, view, pose_compose(origin, view->local));
        *work -= (int64_t)(ALIGN_WORK * COUNT_OF(FINE_SCALES_M) * view->sample.count +
                           LOOK_UP_WORK * (view->walls.count + view->clear.count));
        walls_left -= view->walls.count;
        if (evidence_score_m(hypothesis->evidence) + VIEW_WALL_M * (double)walls_left <
            least_score_m)
            return false;
    }
    return true;
}
