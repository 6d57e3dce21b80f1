/* Why the robot could not reach a place: the values of `unreachable_cause` in a `mission` message.
 */
#pragma once

enum unreachable_cause {
    CAUSE_UNKNOWN,
    CAUSE_NOT_OBSERVED,    /* the robot went there, and the lidar did not show the place */
    CAUSE_BLOCKED,         /* the passage was open, and then something closed it */
    CAUSE_HIDDEN_OBSTACLE, /* the robot touched something that the lidar does not see */
    CAUSE_ZONE,            /* a keep-out zone or the mission boundary */
    CAUSE_TOO_NARROW,
    CAUSE_COUNT
};
