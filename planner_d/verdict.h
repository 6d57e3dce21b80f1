/* The planner's final judgement of a run: which places were left unreached, and why. */
#pragma once
#include "common/messages/unreachable.h"
#include "planner_d/mission.h"

/* Replaces `places`. If exploration ended early, they are only those that the robot gave up on. The
 * context's Dijkstra search must have been started at the robot. */
void verdict_list_unreached(struct mission *mission, struct unreached_places *places);
/* The cause that a `mission` message gives for a barrier. */
enum unreachable_cause verdict_cause(enum barrier barrier);
/* A barrier that has that cause. */
enum barrier verdict_barrier(int64_t cause);
/* Publishes one warning for each cause that has left significant places unreached. */
void verdict_publish(const struct unreached_places *places, int64_t stamp_ns,
                     const struct publisher *out);
