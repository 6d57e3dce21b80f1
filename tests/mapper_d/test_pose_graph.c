#include "mapper_d/backend/graph_optimizer.h"
#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/backend/trajectory.h"
#include "mapper_d/frontend/correlative_scan_matcher.h"
#include "tests/support/unit.h"

enum { SIDES = 24 };
#define TURN_ERROR 0.03

static struct pose true_pose(size_t node)
{
    return pose_after_arc((struct pose){3, 4, 1}, (double)node, 2 * PI * (double)node / SIDES);
}

/* Builds the graph of one circle, from odometry that reports too small a turn. */
static void drive_circle(struct pose_graph *graph)
{
    struct odom_delta delta = {pose_relative(true_pose(0), true_pose(1)), 0};
    delta.motion.yaw /= 1 + TURN_ERROR;
    pose_graph_init(graph, true_pose(0));
    for (size_t i = 1; i <= SIDES; i++) {
        pose_graph_add_node(graph, pose_compose(graph->nodes.at[i - 1].pose, delta.motion));
        LIST_ADD(&graph->edges, (struct graph_edge){i - 1, i, delta.motion,
                                                    mat3_inverse(mat3_from_sigmas(0.01, 0.003)),
                                                    odometry_sensitivity(delta)});
    }
}

static void add_match(struct pose_graph *graph, size_t from, size_t to, double error_m)
{
    struct pose measured = pose_relative(true_pose(from), true_pose(to));
    measured.x += error_m;
    LIST_ADD(&graph->edges,
             (struct graph_edge){from, to, measured, mat3_inverse(mat3_from_sigmas(0.005, 0.002)),
                                 .robust = true});
}

static void assert_optimizes_to_truth(struct pose_graph *graph, size_t first_trusted)
{
    for (int i = 0; i < 8; i++)
        pose_graph_optimize(graph, 1, first_trusted);
    assert_near(graph->nodes.at[0].pose.x, true_pose(0).x, 0);
    for (size_t i = 0; i <= SIDES; i++)
        assert_near(distance(position(graph->nodes.at[i].pose), position(true_pose(i))), 0, 0.02);
}

TEST(a_loop_corrects_poses_and_calibration_and_survives_a_false_match)
{
    struct pose_graph graph;
    drive_circle(&graph);
    add_match(&graph, 0, SIDES, 0);
    assert_optimizes_to_truth(&graph, 0);
    assert_near(graph.calibration.value.turn_scale, TURN_ERROR, 0.001);
    add_match(&graph, 3, 15, 4);
    assert_optimizes_to_truth(&graph, TRUST_NONE);
    pose_graph_free(&graph);
}

TEST(variance_grows_along_the_path_and_a_loop_reduces_it)
{
    struct pose_graph graph;
    drive_circle(&graph);
    struct relative_variance *open = relative_variances(&graph, SIDES);
    for (size_t i = 0; i < SIDES; i++)
        assert_true(open[i].position > open[i + 1].position);
    assert_true(open[0].yaw >= SIDES * square(0.003));
    add_match(&graph, 0, SIDES, 0);
    struct relative_variance *closed = relative_variances(&graph, SIDES);
    assert_near(closed[0].position, 2 * square(0.005), 1e-8);
    free(open);
    free(closed);
    pose_graph_free(&graph);
}

/* This is why a similar place in the next row is rejected even if it is inside the search
 * window. */
TEST(a_sideways_drift_is_likely_only_together_with_a_turn)
{
    enum { SUBMAPS = 100 };
    struct pose_graph graph;
    pose_graph_init(&graph, (struct pose){0, 0, PI / 2});
    for (size_t i = 1; i <= SUBMAPS; i++) {
        pose_graph_add_node(&graph, (struct pose){0, (double)i, PI / 2});
        LIST_ADD(
            &graph.edges,
            (struct graph_edge){i - 1, i, {1, 0, 0}, mat3_inverse(mat3_from_sigmas(0.005, 0.002))});
    }
    struct relative_variance *variances = relative_variances(&graph, SUBMAPS);
    struct mat3 covariance = relative_covariance(&graph, variances, SUBMAPS, 0);
    struct mat3 information = mat3_inverse(covariance);
    double sideways_m = 3 * sqrt(variances[0].position);
    assert_near(covariance.at[0][0] + covariance.at[1][1], variances[0].position, 1e-6);
    assert_true(mat3_quadratic_form(
                    information, (struct pose){-sideways_m, 0, 1.5 * sideways_m / SUBMAPS}) < 10);
    assert_true(mat3_quadratic_form(information, (struct pose){-sideways_m, 0, 0}) > 30);
    free(variances);
    pose_graph_free(&graph);
}

/* Adds the surfels of a wall. Their normals point to the left of its direction. */
static void add_wall(struct surfels *surfels, struct point from, double angle, double length_m)
{
    for (int i = 0; i < length_m * 10; i++) {
        struct point p = point_towards(from, angle, (i + 0.5) / 10);
        LIST_ADD(surfels, (struct surfel){(float)p.x, (float)p.y, (float)-sin(angle),
                                          (float)cos(angle), 1e-4F});
    }
}

static void add_room(struct surfels *surfels, double x)
{
    add_wall(surfels, (struct point){x - 1, -1}, 0, 2);
    add_wall(surfels, (struct point){x + 1, -1}, PI / 2, 3);
    add_wall(surfels, (struct point){x - 1, 2}, -PI / 2, 3);
}

TEST(correlative_matching_finds_a_distant_room_and_reports_ambiguity)
{
    struct surfels room = {0};
    struct surfel_map *target = xcalloc(1, sizeof *target);
    add_room(&room, 0);
    struct search_window window = {{1.2, -0.9, 0.3}, 2, 0.5};
    surfel_map_add(target, &room, (struct pose){0, 0, 0});
    struct correlative_match found = correlative_scan_match(target, &room, window);
    assert_near(hypot(found.fit.pose.x, found.fit.pose.y) + fabs(found.fit.pose.yaw), 0, 0.002);
    assert_true(found.second_best_ratio < 0.85);
    surfel_map_add(target, &room, (struct pose){2.2, 0, 0});
    assert_true(correlative_scan_match(target, &room, window).second_best_ratio > 0.9);
    surfel_map_free(target);
    free(target);
    free(room.at);
}

static void count_poses(void *next_seq, const struct message *message)
{
    assert_int_equal(message->trajectory.first_seq, *(int64_t *)next_seq);
    assert_int_equal(message->trajectory.stamps_ns.at[0], message->trajectory.first_seq);
    *(int64_t *)next_seq += (int64_t)message->trajectory.x.count;
}

TEST(a_full_trajectory_publishes_its_oldest_poses_and_discards_them)
{
    struct pose_graph graph;
    struct trajectory trajectory = {0};
    int64_t next_seq = 1, poses = TRAJECTORY_MAX_POSES + 5000;
    struct publisher out = {count_poses, &next_seq};
    pose_graph_init(&graph, true_pose(0));
    for (int64_t seq = 1; seq <= poses; seq++)
        trajectory_add(&trajectory, seq, (struct anchored_pose){0}, &graph, &out);
    assert_true(trajectory.poses.capacity <= TRAJECTORY_MAX_POSES);
    trajectory_publish(&trajectory, &graph, 0, &out);
    assert_int_equal(next_seq, poses + 1);
    free(trajectory.poses.at);
    pose_graph_free(&graph);
}

RUN_TESTS(cmocka_unit_test(a_sideways_drift_is_likely_only_together_with_a_turn),
          cmocka_unit_test(a_loop_corrects_poses_and_calibration_and_survives_a_false_match),
          cmocka_unit_test(variance_grows_along_the_path_and_a_loop_reduces_it),
          cmocka_unit_test(correlative_matching_finds_a_distant_room_and_reports_ambiguity),
          cmocka_unit_test(a_full_trajectory_publishes_its_oldest_poses_and_discards_them))
