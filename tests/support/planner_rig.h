/* A test fixture for planner_d. It feeds a painted map either to a bare `struct mission`, for tests
 * of the planner's parts, or to PLANNER_STAGE. It records what either publishes. */
#pragma once
#include "common/messages/codec.h"
#include "planner_d/mission.h"
#include "tests/support/painted_costmap.h"

/* A dividing wall covers x from 4 to 4.1 m, and its doorway is centred on y = 4 m. */
#define RIG_WALL_X0_M 4.0
#define RIG_WALL_X1_M 4.1
#define RIG_DOOR_Y_M 4.0

struct planner_rig {
    struct settings settings;
    struct painted_map map;
    struct publisher out;
    struct mission mission; /* gets the maps while `core` is NULL */
    void *core;
    struct pose robot;
    int64_t now_ns, map_seq, epoch;

    /* What has been published. */
    struct poses route; /* the part that the robot has yet to drive */
    int64_t route_id, plans;
    bool route_is_fixed, route_turns;
    double route_yaw;      /* of its last pose */
    msgpack_sbuffer goals; /* the last `goals` message, encoded */
    char refusal[201];
    struct points fence, blacklist, unreached;
    int64_t first_cause;
    char state[17], outcome[17], reason[257];
    char events[4096], codes[256]; /* the texts and the codes, each followed by a newline */
};

/* The fixture is global, so only one can exist at a time. */
extern struct planner_rig planner_rig;

/* Paints an empty room, and puts the robot at (2, 4). */
int planner_rig_setup(void **state);
/* Frees everything. */
int planner_rig_teardown(void **state);

/* As painted_map_fill. */
void planner_rig_paint(double x0, double y0, double x1, double y1, int8_t log_odds);
/* Paints the dividing wall, with a doorway of that width. */
void planner_rig_divide(double door_m);
/* Sends the painted map. For a bare mission, it also starts the search at the robot. */
void planner_rig_send_map(void);
/* The cell at a position in metres. */
struct cell planner_rig_cell(double x, double y);

/* Creates the stage, or replaces it as a restart does. The next map is sent as a complete one. */
void planner_rig_start_stage(void);
/* Gives the stage a message with the present stamp. */
void planner_rig_send(struct message message);
/* Advances the clock by one scan and runs a planning cycle. The robot does not move. */
void planner_rig_cycle(void);
/* Moves the robot along the route as an ideal base would, which stops before a painted wall. Then
 * runs a cycle. */
void planner_rig_drive(void);
/* Drives until the mission has that state, and fails the test if that takes over `max_s`. */
void planner_rig_drive_until(const char *mission_state, double max_s);
