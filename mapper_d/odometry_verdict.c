#include "mapper_d/odometry_verdict.h"

#include "mapper_d/map_fit.h"

/* The most by which odometry may be wrong over one submap. A rug that slips by 15 % stays below. */
#define MAX_DISAGREEMENT_M 0.25
/* The scans are right and the wheels wrong, if this many surfels face along the disagreement and
 * lie on walls of the final map. That is more than a person or a door has. */
enum { MIN_WITNESSES = 30 };
#define MIN_FACING_COSINE 0.7
/* Wheels fail now and then. If they disagree in this fraction of the submaps, the fault is more
 * likely in how the sensors are described. */
#define MAX_DISAGREEING_FRACTION 0.3
/* Worn or soft tyres change the scale by less than this. */
#define MAX_SCALE_ERROR 0.05
/* An error of the lidar's position counts if it is this large, and explains this fraction of the
 * squared disagreements, over this many turns of at least this size. */
#define MAX_OFFSET_M 0.1
#define MIN_EXPLAINED_FRACTION 0.6
enum { MIN_TURNS = 3 };
#define MIN_TURN_RAD 0.3

struct disagreements {
    size_t edges, large, turns;
    double proven_m; /* the largest error that the walls have shown the wheels to have */
    double worst_m;  /* of the large ones that no wall decides */
    struct point place;
    /* A lidar that is off by d adds (R - I) d to a motion that turns by R. These are the sums of
     * the least-squares estimate of d. */
    struct point weighted_offset;
    double leverage, squares_m2;
};

static size_t count_witnesses(const struct graph_node *node, const struct map *map,
                              struct pose residual)
{
    struct rigid_transform to_map = rigid_transform_of(node->pose);
    double min_facing_m = MIN_FACING_COSINE * hypot(residual.x, residual.y);
    size_t count = 0;
    for (size_t i = 0; i < node->surfels.count; i++) {
        struct surfel own = node->surfels.at[i], placed = surfel_transform(to_map, own);
        count += fabs(own.normal_x * residual.x + own.normal_y * residual.y) > min_facing_m &&
                 map_fit_is_on_wall(map, (struct point){placed.x, placed.y});
    }
    return count;
}

static void add_edge(struct disagreements *sums, const struct pose_graph *graph,
                     const struct graph_edge *edge, const struct map *map)
{
    const struct graph_node *from = &graph->nodes.at[edge->from];
    struct pose residual = pose_graph_residual(graph, edge);
    double length_m = hypot(residual.x, residual.y);
    /* An edge past a dropped node begins with motion from scan matching. Only the turn that
     * odometry measured is sensitive to its turn scale. */
    double end_rad = edge->measured.yaw, turn_rad = edge->sensitivity.at[2][1];
    double c = cos(end_rad) - cos(end_rad - turn_rad), s = sin(end_rad) - sin(end_rad - turn_rad);
    sums->turns += fabs(turn_rad) > MIN_TURN_RAD;
    sums->weighted_offset.x += c * residual.x + s * residual.y;
    sums->weighted_offset.y += c * residual.y - s * residual.x;
    sums->leverage += square(c) + square(s);
    sums->squares_m2 += square(length_m);
    sums->edges++;
    if (length_m <= MAX_DISAGREEMENT_M)
        return;
    sums->large++;
    if (count_witnesses(from, map, residual) >= MIN_WITNESSES) {
        sums->proven_m = max_d(sums->proven_m, length_m);
    } else if (length_m > sums->worst_m) {
        sums->worst_m = length_m;
        sums->place = position(from->pose);
    }
}

/* The error of the lidar's position, or 0 if that is not what the disagreements show. */
static double lidar_offset_m(const struct disagreements *sums)
{
    if (sums->turns < MIN_TURNS || sums->leverage <= 0)
        return 0;
    double offset_m = hypot(sums->weighted_offset.x, sums->weighted_offset.y) / sums->leverage;
    return square(offset_m) * sums->leverage > MIN_EXPLAINED_FRACTION * sums->squares_m2 ? offset_m
                                                                                         : 0;
}

void odometry_verdict_publish(const struct pose_graph *graph, const struct map *map,
                              int64_t stamp_ns, const struct publisher *out)
{
    struct disagreements sums = {0};
    for (size_t i = 0; i < graph->edges.count; i++)
        if (graph->edges.at[i].is_odometry)
            add_edge(&sums, graph, &graph->edges.at[i], map);
    double scale = graph->calibration.value.distance_scale;
    double scale_sigma = sqrt(graph->calibration.covariance.at[0][0]);
    if (lidar_offset_m(&sums) > MAX_OFFSET_M)
        publish_warning(
            out, stamp_ns, "map_uncertain",
            "the map and the trajectory may be shifted: the turns show that the lidar is "
            "about %.2f m from its stated position on the robot",
            lidar_offset_m(&sums));
    else if (sums.worst_m > sums.proven_m)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the map may be too short or too long near (%.1f, %.1f), where the scans "
                        "and the wheels disagree by %.1f m; either the wheels slipped, or scan "
                        "matching followed something that moved",
                        sums.place.x, sums.place.y, sums.worst_m);
    else if ((double)sums.large > MAX_DISAGREEING_FRACTION * (double)sums.edges)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the scans and the wheels disagree along %.0f %% of the way; either the "
                        "wheels slipped, or the lidar's mounting, tilt or stamps are wrong",
                        100 * (double)sums.large / (double)sums.edges);
    else if (fabs(scale) - 2 * scale_sigma > MAX_SCALE_ERROR)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the map may have the wrong scale: the scans measure distances %.0f %% %s "
                        "than the wheels; either the lidar's ranges or the wheels' size are wrong",
                        100 * fabs(scale), scale > 0 ? "longer" : "shorter");
}
