#include "tools/replay/player.h"

#include "common/messages/finish.h"

#include <string.h>

/* The launcher and the stages must run often enough that no queue on the bus overflows. */
enum { CYCLES_PER_LAUNCHER_TICK = 5, MAX_MESSAGES_PER_CYCLE = 200 };

struct play_state {
    struct player *player;
    const struct pipeline *pipeline;
    struct error *error;
    bool ok;
    int64_t cycles;
    int64_t waiting; /* odometry messages published since the last cycle */
};

void player_on_message(void *receiver, const struct message *message)
{
    struct player *player = receiver;
    player->stopped |= message->topic == TOPIC_CONTROL && !strcmp(message->control.command, "stop");
}

/* Runs each stage once. Those after the mapper are absent unless the user has supplied one. */
static bool run_stages(struct play_state *play_state)
{
    struct player *player = play_state->player;
    play_state->cycles++;
    int last = play_state->cycles % CYCLES_PER_LAUNCHER_TICK == 0 ? LAUNCHER : BASE_D;
    for (int stage = LIDAR_D; stage <= last; stage++)
        if (!pipeline_run_stage(play_state->pipeline, (enum stage_id)stage, player->now_ns,
                                play_state->error))
            return false;
    return true;
}

static bool play_message(void *receiver, const struct message *message)
{
    struct play_state *play_state = receiver;
    publish(&play_state->pipeline->out, message);
    if (message->topic != TOPIC_ODOM || ++play_state->waiting == MAX_MESSAGES_PER_CYCLE) {
        play_state->waiting = 0;
        play_state->player->now_ns = message->stamp_ns;
        play_state->ok = run_stages(play_state);
    }
    return play_state->ok && !play_state->player->stopped;
}

bool player_run(struct player *player, const struct sensor_source *sensor_source,
                const struct pipeline *pipeline, struct error *error)
{
    struct play_state play_state = {player, pipeline, error, true};
    if (!sensor_source_play(sensor_source, &(struct listener){play_message, &play_state}, error) ||
        !play_state.ok)
        return false;
    publish(&pipeline->out,
            &(struct message){TOPIC_FINISH, player->now_ns, .finish = {FINISH_LOG_ENDED}});
    return pipeline_run_stage(pipeline, MAPPER_D, player->now_ns, error);
}
