#include "tools/replay/player.h"

#include <string.h>

/* Each often enough that no queue on the bus overflows. */
enum { ROUNDS_PER_LAUNCHER_TURN = 5, MAX_MESSAGES_PER_ROUND = 200 };

struct playing {
    struct player *player;
    const struct pipeline *pipeline;
    struct error *error;
    bool ok;
    int64_t rounds, waiting;
};

void player_hear(void *receiver, const struct message *message)
{
    struct player *player = receiver;
    player->stopped |= message->topic == TOPIC_CONTROL && !strcmp(message->control.command, "stop");
}

/* Beyond the mapper, a stage is there only if the user has put one in its place. */
static bool give_turns(struct playing *playing)
{
    struct player *player = playing->player;
    int last = ++playing->rounds % ROUNDS_PER_LAUNCHER_TURN ? BASE_D : LAUNCHER;
    for (int stage = LIDAR_D; stage <= last; stage++)
        if (!pipeline_turn(playing->pipeline, (enum stage_id)stage, player->now_ns, playing->error))
            return false;
    return true;
}

static bool play_message(void *receiver, const struct message *message)
{
    struct playing *playing = receiver;
    publish(&playing->pipeline->out, message);
    if (message->topic != TOPIC_ODOM || ++playing->waiting == MAX_MESSAGES_PER_ROUND) {
        playing->waiting = 0;
        playing->player->now_ns = message->stamp_ns;
        playing->ok = give_turns(playing);
    }
    return playing->ok && !playing->player->stopped;
}

bool player_run(struct player *player, const struct feed *feed, const struct pipeline *pipeline,
                struct error *error)
{
    struct playing playing = {player, pipeline, error, true};
    if (!feed_play(feed, &(struct listener){play_message, &playing}, error) || !playing.ok)
        return false;
    publish(&pipeline->out,
            &(struct message){TOPIC_FINISH, player->now_ns, .finish = {"the log has ended"}});
    return pipeline_turn(pipeline, MAPPER_D, player->now_ns, error);
}
