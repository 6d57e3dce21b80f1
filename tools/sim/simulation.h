/* A simulated run in lockstep: stands in for the lidar and the motor board, and keeps the score. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"
#include "tools/sim/metrics.h"
#include "tools/sim/robot_model.h"

#define SIMULATION_INPUTS                                                                          \
    (TOPIC_BIT(DRIVE) | TOPIC_BIT(MAP) | TOPIC_BIT(ROUTE) | TOPIC_BIT(MISSION) | TOPIC_BIT(CONTROL))

struct simulation {
    struct world *world;
    struct body body;
    struct judge judge;
    struct drive_message command;
    int64_t now_ns, commanded_ns, over_ns;
    bool over, route_waits;
};

/* Checks `start`, or picks one if `given` is false, and makes it the origin of the mapper. */
bool simulation_place(const struct world *world, bool given, struct pose *start,
                      struct settings *settings, struct error *error);
/* Borrows the world and the settings, whose mapper origin is the start. */
void simulation_init(struct simulation *simulation, struct world *world,
                     const struct settings *settings);
void simulation_free(struct simulation *simulation);
/* For SIMULATION_INPUTS; fits an publisher. */
void simulation_hear(void *simulation, const struct message *message);
/* Publishes `truth`. */
void simulation_tell_truth(const struct simulation *simulation, const struct publisher *out);
/* Until the mission is over and the robot at rest; ends with `finish` and `score`. */
bool simulation_run(struct simulation *simulation, const struct pipeline *pipeline,
                    struct error *error);
