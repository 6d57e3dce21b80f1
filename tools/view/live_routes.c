#include "tools/view/live_routes.h"

#include "common/geometry/places.h"
#include "common/geometry/zones.h"
#include "common/util/clock.h"
#include "common/util/text.h"
#include "tools/view/map_archive.h"
#include "tools/view/page.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <string.h>

/* A command for driving by hand may arrive this long after the reply to the previous one. */
#define TICKET_VALID_S 0.5
/* The limits of a `teleop` message. */
#define MAX_SPEED_MPS 10.0
#define MAX_TURN_RAD_S 100.0

static unsigned reply_text(unsigned status, const char *sentence, FILE *out)
{
    fprintf(out, "%s\n", sentence);
    return status;
}

static unsigned get_page(void *live, const struct request *request, FILE *out)
{
    (void)live, (void)request;
    page_write_live(out);
    return MHD_HTTP_OK;
}

/* The browser sends the version that it has, so the server keeps no state or queue for it, however
 * slow it is. */
static unsigned get_state(void *context, const struct request *request, FILE *out)
{
    struct live *live = context;
    const struct json_cache *cache = scene_refresh(live->scene);
    live->last_request_ns = monotonic_ns();
    fprintf(out, "{\"run\":\"%s\",\"version\":%" PRId64 ",\"quiet_s\":%.0f,\"over\":%s,\"parts\":",
            live->run, cache->version, floor(seconds(live->last_request_ns - live->last_pose_ns)),
            live->over ? "true" : "false");
    bool same_run = strcmp(request->run, live->run) == 0;
    json_cache_write_since(cache, same_run ? strtoll(request->since, NULL, 10) : 0, out);
    putc('}', out);
    return MHD_HTTP_OK;
}

static unsigned get_map(void *context, const struct request *request, FILE *out)
{
    (void)request;
    const struct live *live = context;
    const struct map *map = &live->run_state.map;
    if (!map->known_cells || (map->in_sync && !map->complete))
        return reply_text(MHD_HTTP_SERVICE_UNAVAILABLE, "The map is not ready yet; try again.",
                          out);
    map_archive_write(&live->run_state, out);
    return MHD_HTTP_OK;
}

/* The state is updated immediately, so that the next request sees the effect of this one. */
static void send_command(struct live *live, struct message message)
{
    message.stamp_ns = live->run_state.last_ns;
    bus_publish(live->bus, &message);
    run_state_update(&live->run_state, &message, NULL);
    scene_on_message(live->scene, &message);
}

static unsigned send_to_robot(struct live *live, struct message message, FILE *out)
{
    if (live->over)
        return reply_text(MHD_HTTP_CONFLICT, "The run is over.", out);
    send_command(live, message);
    return reply_text(MHD_HTTP_OK, "Sent.", out);
}

static unsigned post_command(void *live, const struct request *request, FILE *out)
{
    return send_to_robot(live, (struct message){TOPIC_CONTROL, .control = {request->path + 1, ""}},
                         out);
}

/* The user may have drawn the zone in a hurry over stairs just ahead, so even the shortest way out
 * may be unsafe. So the robot pauses until the user lets it drive out. */
static void pause_if_violating(struct live *live, const struct zones *zones)
{
    const struct track *track = &live->run_state.trajectory;
    if (track->count && !scene_is_searching(live->scene) &&
        zones_violated(zones, position(track->at[track->count - 1].pose)))
        send_command(live, (struct message){
                               TOPIC_CONTROL,
                               .control = {"pause", "the robot is on the wrong side of a zone"}});
}

static unsigned post_zones(void *context, const struct request *request, FILE *out)
{
    struct live *live = context;
    const struct current_zones *current = &live->run_state.zones;
    bool is_boundary = strcmp(request->path, "/boundary") == 0;
    char *given = xformat("%s", request->body);
    char *other = xformat("%s", is_boundary ? current->keep_out : current->boundary);
    for (char *end = given; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    struct zones_message next = {is_boundary ? given : other, is_boundary ? other : given};
    struct zones checked;
    struct error error;
    /* An empty request body must not remove zones by accident. */
    bool ok = (strchr(given, '[') || fail(&error, "no polygons were sent; [] removes them all")) &&
              zones_parse(&checked, next.boundary, next.keep_out, &error);
    if (ok && !live->over)
        pause_if_violating(live, &checked);
    unsigned status = ok ? send_to_robot(live, (struct message){TOPIC_ZONES, .zones = next}, out)
                         : reply_text(MHD_HTTP_BAD_REQUEST, error.text, out);
    free(given);
    free(other);
    return status;
}

/* Sends the message, and replies with a number in place of the usual sentence. */
static unsigned send_and_reply(struct live *live, struct message message, int64_t reply, FILE *out)
{
    if (live->over)
        return reply_text(MHD_HTTP_CONFLICT, "The run is over.", out);
    send_command(live, message);
    fprintf(out, "%" PRId64 "\n", reply);
    return MHD_HTTP_OK;
}

/* The reply is the id by which the page knows the planner's answer. */
static unsigned post_goto(void *live, const struct request *request, FILE *out)
{
    struct place place;
    struct error error;
    if (!place_parse(&place, request->body, &error))
        return reply_text(MHD_HTTP_BAD_REQUEST, error.text, out);
    struct goal_message goal = {monotonic_ns(), place.pose.x, place.pose.y, place.has_yaw,
                                place.pose.yaw};
    return send_and_reply(live, (struct message){TOPIC_GOAL, .goal = goal}, goal.id, out);
}

static unsigned post_hint(void *context, const struct request *request, FILE *out)
{
    struct live *live = context;
    struct place place;
    struct error error;
    if (!place_parse(&place, request->body, &error) || !place.has_yaw)
        return reply_text(MHD_HTTP_BAD_REQUEST, "A hint is X,Y,YAW, in metres and radians.", out);
    if (!scene_is_searching(live->scene))
        return reply_text(MHD_HTTP_CONFLICT, "The robot already knows where it is.", out);
    struct hint_message hint = {place.pose.x, place.pose.y, place.pose.yaw};
    return send_to_robot(live, (struct message){TOPIC_HINT, .hint = hint}, out);
}

/* TCP delivers a command however late, perhaps long after the user has let go. So each reply is a
 * ticket, the time in ms, and a command that brings an old ticket is dropped. */
static unsigned post_drive(void *live, const struct request *request, FILE *out)
{
    int64_t now_ms = monotonic_ns() / 1000000;
    double values[3];
    bool has_ticket = parse_doubles(request->body, values, 3);
    if ((!has_ticket && !parse_doubles(request->body, values, 2)) ||
        fabs(values[0]) > MAX_SPEED_MPS || fabs(values[1]) > MAX_TURN_RAD_S)
        return reply_text(MHD_HTTP_BAD_REQUEST, "Send SPEED,TURN, in m/s and rad/s.", out);
    if (has_ticket && fabs((double)now_ms - values[2]) / 1e3 > TICKET_VALID_S)
        return reply_text(MHD_HTTP_CONFLICT, "The connection is too slow to drive by hand.", out);
    struct teleop_message teleop = {values[0], values[1]};
    return send_and_reply(live, (struct message){TOPIC_TELEOP, .teleop = teleop}, now_ms, out);
}

const struct route LIVE_ROUTES[] = {
    {"GET", "/", HTML_TEXT, get_page},
    {"GET", "/state", "application/json", get_state},
    {"GET", "/map.zip", "application/zip", get_map},
    {"POST", "/pause", PLAIN_TEXT, post_command},
    {"POST", "/resume", PLAIN_TEXT, post_command},
    {"POST", "/home", PLAIN_TEXT, post_command},
    {"POST", "/stop", PLAIN_TEXT, post_command},
    {"POST", "/keep_out", PLAIN_TEXT, post_zones},
    {"POST", "/boundary", PLAIN_TEXT, post_zones},
    {"POST", "/goto", PLAIN_TEXT, post_goto},
    {"POST", "/hint", PLAIN_TEXT, post_hint},
    {"POST", "/drive", PLAIN_TEXT, post_drive},
    {0},
};
