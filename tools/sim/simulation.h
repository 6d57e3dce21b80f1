/* Runs a simulation in lockstep with the daemons. It replaces the lidar and the motor board, and
 * publishes the ground truth and the final score. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"
#include "tools/sim/frame_fit.h"
#include "tools/sim/metrics.h"
#include "tools/sim/robot_model.h"
#include "tools/sim/sightings.h"

#define SIMULATION_INPUTS                                                                          \
    (TOPIC_BIT(DRIVE) | TOPIC_BIT(MAP) | TOPIC_BIT(ROUTE) | TOPIC_BIT(MISSION) |                   \
     TOPIC_BIT(CONTROL) | TOPIC_BIT(POSE) | TOPIC_BIT(LOCALIZATION))

struct simulation {
    struct world *world;
    struct robot_model body;
    size_t carries_done;
    struct metrics metrics;
    struct sightings sightings;
    struct frame_fit frame_fit;
    bool fits_frame; /* set this if a loaded map may have another frame than the world */
    bool is_sure;    /* by the latest `localization` */
    struct drive_message command; /* the latest velocity command */
    int64_t now_ns;               /* simulated time, from 0 */
    int64_t commanded_ns;         /* when the latest command arrived */
    int64_t over_ns;              /* when the mission ended, if `over` */
    bool over;                    /* the mission is done, or a stop was requested */
    bool route_pending;           /* there is a route that the optimiser has not processed */
};

/* Checks that the robot fits at `start` (map frame), or, if `given` is false, takes the world's
 * start or picks one. Stores it in the settings as the mapper's origin, with the world's sensor
 * errors. */
bool simulation_set_start(const struct world *world, bool given, struct pose *start,
                          struct settings *settings, struct error *error);
/* Starts the robot at the mapper's origin. Borrows the world and the settings. Release with
 * simulation_free. */
void simulation_init(struct simulation *simulation, struct world *world,
                     const struct settings *settings);
/* Frees the metrics. The world still belongs to the caller. */
void simulation_free(struct simulation *simulation);
/* Handles one message of SIMULATION_INPUTS. It can be the callback of a `struct publisher`. */
void simulation_on_message(void *simulation, const struct message *message);
/* Compares a pose from the mapper with the true one at `stamp_ns`, to find the map's frame. */
void simulation_on_pose(struct simulation *simulation, const struct pose_message *pose,
                        int64_t stamp_ns);
/* Publishes `truth`: the true pose, the distance driven, the coverage and the collisions. */
void simulation_publish_truth(const struct simulation *simulation, const struct publisher *out);
/* Moves the robot and the world for a step of `step_s` that ends at `now_ns`. */
void simulation_move(struct simulation *simulation, struct drive_message command, double step_s);
/* Scores the run so far. The doors that the robot could only see shut now bound the floor. */
struct score_message simulation_score(struct simulation *simulation);
/* Runs until the mission is over and the robot is at rest, then publishes `finish` and `score`.
 * Returns false if a stage fails. */
bool simulation_run(struct simulation *simulation, const struct pipeline *pipeline,
                    struct error *error);
