/* The input and output topics of each daemon, as sets of TOPIC_BIT. No other daemon publishes those
 * outputs. The daemons subscribe according to this table, and the replay tool uses it to select
 * messages from a log. */
#pragma once
#include "common/messages/message.h"

#define LIDAR_INPUTS (TOPIC_BIT(SWEEP) | TOPIC_BIT(LIDAR_BYTES) | TOPIC_BIT(ODOM))
#define LIDAR_OUTPUTS TOPIC_BIT(SCAN)

#define MAPPER_INPUTS                                                                              \
    (TOPIC_BIT(ODOM) | TOPIC_BIT(SCAN) | TOPIC_BIT(RESEND) | TOPIC_BIT(FINISH) | TOPIC_BIT(HINT))
#define MAPPER_OUTPUTS                                                                             \
    (TOPIC_BIT(MAP) | TOPIC_BIT(POSE) | TOPIC_BIT(TRAJECTORY) | TOPIC_BIT(CONTACTS) |              \
     TOPIC_BIT(DOORS) | TOPIC_BIT(FIT) | TOPIC_BIT(STATE) | TOPIC_BIT(LOCALIZATION))

#define PLANNER_INPUTS                                                                             \
    (TOPIC_BIT(GOAL) | TOPIC_BIT(TELEOP) | TOPIC_BIT(CONTACTS) | TOPIC_BIT(TRAJECTORY) |           \
     TOPIC_BIT(MAP) | TOPIC_BIT(POSE) | TOPIC_BIT(PATH) | TOPIC_BIT(PROGRESS) |                    \
     TOPIC_BIT(CONTROL) | TOPIC_BIT(ZONES) | TOPIC_BIT(DOORS) | TOPIC_BIT(LOCALIZATION))
#define PLANNER_OUTPUTS                                                                            \
    (TOPIC_BIT(ROUTE) | TOPIC_BIT(MISSION) | TOPIC_BIT(BLACKLIST) | TOPIC_BIT(PREDICTION) |        \
     TOPIC_BIT(GOALS))

#define OPTIMIZER_INPUTS (TOPIC_BIT(MAP) | TOPIC_BIT(ROUTE))
#define OPTIMIZER_OUTPUTS TOPIC_BIT(PATH)

#define BASE_INPUTS                                                                                \
    (TOPIC_BIT(TELEOP) | TOPIC_BIT(WHEELS) | TOPIC_BIT(SCAN) | TOPIC_BIT(POSE) | TOPIC_BIT(PATH) | \
     TOPIC_BIT(MISSION) | TOPIC_BIT(CONTROL) | TOPIC_BIT(ZONES) | TOPIC_BIT(WATCH) |               \
     TOPIC_BIT(LOCALIZATION))
#define BASE_OUTPUTS (TOPIC_BIT(DRIVE) | TOPIC_BIT(ODOM) | TOPIC_BIT(PROGRESS))
