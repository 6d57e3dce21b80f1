#include "mapper_d/grid/map_builder.h"

#include "mapper_d/grid/drawn_poses.h"

/* The map is redrawn for a tear or a drift of this much, and at the end for far less. */
#define MAX_TEAR_M 0.06
#define MAX_DRIFT_M 0.12
#define NEGLIGIBLE_M 0.015
/* Such a tear could shut a doorway, so it does not wait for the last redraw to be paid off. */
#define URGENT_TEAR_M 0.25
/* Snapshots a scan: while redrawing, and on average whatever the size of the map. */
enum { REDRAW_RATE = 24, AVERAGE_RATE = 2 };
/* A snapshot counts as this many of the scans that it stands for; more would roughen walls. */
enum { MAX_WEIGHT = 2 };

void atlas_init(struct atlas *atlas, const struct settings *settings)
{
    *atlas = (struct atlas){settings, {occupancy_new(settings)}};
}

static void sheet_free(struct sheet *sheet)
{
    if (sheet->occupancy)
        occupancy_free(sheet->occupancy);
    free(sheet->layout.at);
    *sheet = (struct sheet){0};
}

void atlas_free(struct atlas *atlas)
{
    sheet_free(&atlas->shown);
    sheet_free(&atlas->next);
    map_free(&atlas->inherited);
    album_free(&atlas->album);
    free(atlas->unpacked.beams.at);
    free(atlas->placed.beams.at);
}

void atlas_inherit(struct atlas *atlas, const struct message *message)
{
    if (message->map.resolution_m == atlas->settings->mapper.resolution_m &&
        map_apply(&atlas->inherited, message, NULL) && !message->map.more)
        occupancy_add_map(atlas->shown.occupancy, &atlas->inherited);
}

bool atlas_draw(struct atlas *atlas, const struct placed_scan *scan, struct pose robot)
{
    placed_scan_move(&atlas->placed, scan, robot);
    placed_scan_smooth(&atlas->placed);
    return occupancy_add_scan(atlas->shown.occupancy, &atlas->placed, 1);
}

void atlas_follow(struct atlas *atlas, const struct graph *graph, struct slam_news news)
{
    if (!news.leg_ended)
        return;
    if (news.dropped)
        album_bequeath(&atlas->album, graph->nodes.count - 1, news.heir);
    layout_extend(&atlas->shown.layout, graph);
    if (atlas->next.occupancy)
        layout_extend(&atlas->next.layout, graph);
    atlas->unchecked = true;
}

static void start_redraw(struct atlas *atlas, const struct graph *graph)
{
    sheet_free(&atlas->next);
    atlas->next.occupancy = occupancy_new(atlas->settings);
    occupancy_make_room(atlas->next.occupancy,
                        map_known_box(occupancy_map(atlas->shown.occupancy)));
    occupancy_add_map(atlas->next.occupancy, &atlas->inherited);
    layout_copy(&atlas->next.layout, graph);
    atlas->album.bookmark = 0;
    atlas->debt = (double)atlas->album.snapshots.count;
}

static void take_over(struct atlas *atlas)
{
    sheet_free(&atlas->shown);
    atlas->shown = atlas->next;
    atlas->next = (struct sheet){0};
    for (size_t i = 0; i < atlas->album.snapshots.count; i++) {
        struct snapshot *snapshot = &atlas->album.snapshots.at[i];
        snapshot->drawn = layout_pose(&atlas->shown.layout, snapshot->anchor);
    }
}

static bool redraw(struct atlas *atlas, size_t most)
{
    struct album *album = &atlas->album;
    for (; most && album->bookmark < album->snapshots.count; most--) {
        const struct snapshot *snapshot = &album->snapshots.at[album->bookmark++];
        snapshot_unpack(snapshot, &atlas->unpacked);
        placed_scan_move(&atlas->placed, &atlas->unpacked,
                         layout_pose(&atlas->next.layout, snapshot->anchor));
        placed_scan_smooth(&atlas->placed);
        occupancy_add_scan(atlas->next.occupancy, &atlas->placed,
                           snapshot->scans < MAX_WEIGHT ? snapshot->scans : MAX_WEIGHT);
    }
    if (album->bookmark < album->snapshots.count)
        return false;
    take_over(atlas);
    return true;
}

static bool needs_redraw(const struct atlas *atlas, const struct graph *graph)
{
    double tear_m = layout_tear_m(&atlas->shown.layout, graph);
    return tear_m > URGENT_TEAR_M ||
           (atlas->debt <= 0 &&
            (tear_m > MAX_TEAR_M || layout_drift_m(&atlas->shown.layout, graph) > MAX_DRIFT_M));
}

bool atlas_work(struct atlas *atlas, const struct slam *slam)
{
    atlas->debt -= AVERAGE_RATE;
    if (atlas->unchecked && slam->steps_due == 0 && !atlas->next.occupancy) {
        atlas->unchecked = false;
        if (needs_redraw(atlas, &slam->graph))
            start_redraw(atlas, &slam->graph);
    }
    return atlas->next.occupancy && redraw(atlas, REDRAW_RATE);
}

bool atlas_finish(struct atlas *atlas, const struct graph *graph)
{
    if (layout_drift_m(&atlas->shown.layout, graph) < NEGLIGIBLE_M)
        return false;
    start_redraw(atlas, graph);
    return redraw(atlas, SIZE_MAX);
}
