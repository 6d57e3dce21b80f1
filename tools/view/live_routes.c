#include "tools/view/live_routes.h"

#include "common/geometry/zones.h"
#include "common/util/clock.h"
#include "tools/view/map_archive.h"
#include "tools/view/page.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <string.h>

static unsigned say(unsigned status, const char *sentence, FILE *out)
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

/* The browser says what it has, so nothing is kept or queued for it, however slow it is. */
static unsigned get_state(void *owner, const struct request *request, FILE *out)
{
    struct live *live = owner;
    const struct parts *parts = scene_refresh(live->scene);
    live->asked_ns = monotonic_ns();
    fprintf(out, "{\"run\":\"%s\",\"version\":%" PRId64 ",\"quiet_s\":%.0f,\"over\":%s,\"parts\":",
            live->run, parts->version, floor(seconds(live->asked_ns - live->heard_ns)),
            live->over ? "true" : "false");
    bool same_run = strcmp(request->run, live->run) == 0;
    parts_write_since(parts, same_run ? strtoll(request->since, NULL, 10) : 0, out);
    putc('}', out);
    return MHD_HTTP_OK;
}

static unsigned get_map(void *owner, const struct request *request, FILE *out)
{
    (void)request;
    const struct live *live = owner;
    const struct map *map = &live->run_state.map;
    if (!map->known_cells || (map->in_sync && !map->complete))
        return say(MHD_HTTP_SERVICE_UNAVAILABLE, "There is no whole map yet; try again.", out);
    map_archive_write(&live->run_state, out);
    return MHD_HTTP_OK;
}

/* The scene hears it at once, so that the next request builds on this one. */
static void send_command(struct live *live, struct message message)
{
    message.stamp_ns = live->run_state.last_ns;
    bus_publish(live->bus, &message);
    scene_take(live->scene, &message);
}

static unsigned send_to_robot(struct live *live, struct message message, FILE *out)
{
    if (live->over)
        return say(MHD_HTTP_CONFLICT, "The run is over.", out);
    send_command(live, message);
    return say(MHD_HTTP_OK, "Sent.", out);
}

static unsigned post_command(void *live, const struct request *request, FILE *out)
{
    return send_to_robot(live, (struct message){TOPIC_CONTROL, .control = {request->path + 1, ""}},
                         out);
}

/* A zone does not hold a robot that is already inside it, and it may have been drawn in a hurry
 * over the stairs just ahead. So a person has to say that the robot may drive out. */
static void pause_if_caught(struct live *live, const struct zones *zones)
{
    const struct track *track = &live->run_state.trajectory;
    if (track->count && zones_broken(zones, position(track->at[track->count - 1].pose)))
        send_command(live, (struct message){
                               TOPIC_CONTROL,
                               .control = {"pause", "the robot is on the wrong side of a zone"}});
}

static unsigned post_zones(void *owner, const struct request *request, FILE *out)
{
    struct live *live = owner;
    struct zones_message now = scene_zones(live->scene);
    bool is_boundary = strcmp(request->path, "/boundary") == 0;
    char *given = xformat("%s", request->body);
    char *other = xformat("%s", is_boundary ? now.keep_out : now.boundary);
    for (char *end = given; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    struct zones_message next = {is_boundary ? given : other, is_boundary ? other : given};
    struct zones checked;
    struct error error;
    /* A forgotten body must not open the stairs. */
    bool ok = (strchr(given, '[') || fail(&error, "no polygons were sent; [] removes them all")) &&
              zones_parse(&checked, next.boundary, next.keep_out, &error);
    if (ok && !live->over)
        pause_if_caught(live, &checked);
    unsigned status = ok ? send_to_robot(live, (struct message){TOPIC_ZONES, .zones = next}, out)
                         : say(MHD_HTTP_BAD_REQUEST, error.text, out);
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
