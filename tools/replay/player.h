/* Plays a log's sensor data through the stages, in lockstep. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"
#include "tools/replay/sensor_source.h"

#define PLAYER_INPUTS TOPIC_BIT(CONTROL)

/* Starts zeroed. */
struct player {
    int64_t now_ns; /* the log's time at the latest cycle */
    bool stopped;   /* the user has sent `stop` */
};

/* Handles a message of PLAYER_INPUTS. `player` is a struct player. */
void player_on_message(void *player, const struct message *message);
/* Plays the log until it ends or the user stops it, then tells the mapper to finish the map.
 * Returns false if the log cannot be read or a stage fails. */
bool player_run(struct player *player, const struct sensor_source *sensor_source,
                const struct pipeline *pipeline, struct error *error);
