/* How a real-time run ends: the mission is over, the robot comes to rest, the mapper answers
 * `finish` with its last corrections, and a simulator gives its score. */
#pragma once
#include "common/messages/stage.h"

enum ending_step { ENDING_NOT_YET, ENDING_BRAKING, ENDING_MAPPER, ENDING_SCORE, ENDING_OVER };

/* Zeroed but for `awaits_score`, it is ready. */
struct ending {
    bool awaits_score;
    enum ending_step step;
    bool asked, at_rest, mapper_lists_inputs, finished, scored;
    int64_t stamp_ns, since_ns;
};

void ending_take(struct ending *ending, const struct message *message);
/* True once the run is over. No step is waited on for ever. */
bool ending_advance(struct ending *ending, int64_t now_ns, const struct publisher *out);
