/* Keeps the map in step with the pose graph. When the two part, a new map is drawn from the album,
 * a few snapshots with each scan, while the old one stays in use; then the new one takes over. */
#pragma once
#include "mapper_d/grid/keyframes.h"
#include "mapper_d/grid/occupancy_grid.h"

struct sheet {
    struct occupancy *occupancy;
    struct poses layout;
};

/* Start it with atlas_init, and release it with atlas_free. */
struct atlas {
    const struct settings *settings;
    struct sheet shown, next; /* the next has no occupancy between redraws */
    struct map inherited;     /* from before a restart; every sheet starts as a copy */
    struct album album;
    struct placed_scan unpacked, placed;
    double debt; /* in snapshots: redrawing that the scans since have not yet paid for */
    bool unchecked;
};

void atlas_init(struct atlas *atlas, const struct settings *settings);
void atlas_free(struct atlas *atlas);
/* Takes a `map` message from before a restart. */
void atlas_inherit(struct atlas *atlas, const struct message *message);

/* Draws a scan that is in the robot's frame. False if the map would pass its limit. */
bool atlas_draw(struct atlas *atlas, const struct placed_scan *scan, struct pose robot);
/* Call it after each change to the graph, before anything else here. */
void atlas_follow(struct atlas *atlas, const struct graph *graph, struct slam_news news);
/* Does one scan's share of redrawing. True if a new map has taken over. */
bool atlas_work(struct atlas *atlas, const struct slam *slam);
/* Redraws at once, unless that would change next to nothing. True if it did. */
bool atlas_finish(struct atlas *atlas, const struct graph *graph);
