#include "tools/view/live_routes.h"

#include "common/geometry/zones.h"
#include "common/util/clock.h"
#include "tools/view/map_archive.h"
#include "tools/view/page.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <string.h>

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
    if (track->count && zones_violated(zones, position(track->at[track->count - 1].pose)))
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
    {0},
};
