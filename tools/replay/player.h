/* Plays a log's sensor data through the stages, in lockstep. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"
#include "tools/replay/sensor_source.h"

#define PLAYER_INPUTS TOPIC_BIT(CONTROL)

/* Starts zeroed. */
struct player {
    int64_t now_ns;
    bool stopped;
};

/* Takes the messages of PLAYER_INPUTS. */
void player_hear(void *player, const struct message *message);
bool player_run(struct player *player, const struct feed *feed, const struct pipeline *pipeline,
                struct error *error);
