#include "mapper_d/grid/keyframes.h"

#include <string.h>

#define SPACING_M 0.22
#define SAME_PLACE_M 0.2
#define RANGE_STEP_M 0.002
#define ANGLE_STEP_RAD (PI / INT16_MAX)
enum { MAX_PASSED_OVER = 9, MAX_IN_A_PLACE = 3, FAULTY = UINT16_MAX };
/* Where the map learns next to nothing, snapshots lie this many times further apart. */
enum { MIN_NEW_CELLS = 12, SPARSER_IF_KNOWN = 3 };

struct packed_beam {
    int16_t angle;
    uint16_t range;
    int8_t origin_x, origin_y; /* from the snapshot's `lidar` */
};

void album_free(struct album *album)
{
    for (size_t i = 0; i < album->snapshots.count; i++)
        free(album->snapshots.at[i].beams);
    free(album->snapshots.at);
}

static void pack(struct snapshot *snapshot, const struct placed_scan *scan)
{
    struct point lidar = scan->beams.at[0].origin;
    double farthest_m = 1e-6;
    for (size_t i = 0; i < scan->beams.count; i++)
        farthest_m = max_d(farthest_m, distance(lidar, scan->beams.at[i].origin));
    snapshot->lidar = lidar;
    snapshot->origin_step_m = (float)(farthest_m / INT8_MAX);
    snapshot->range_min_m = (float)scan->range_min_m;
    snapshot->range_max_m = (float)scan->range_max_m;
    snapshot->count = scan->beams.count;
    snapshot->beams = xcalloc(snapshot->count, sizeof *snapshot->beams);
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct placed_beam *beam = &scan->beams.at[i];
        snapshot->beams[i] = (struct packed_beam){
            (int16_t)lround(wrap_angle(beam->angle_rad) / ANGLE_STEP_RAD),
            (uint16_t)(beam->range_m < 0 ? FAULTY : lround(beam->range_m / RANGE_STEP_M)),
            (int8_t)lround((beam->origin.x - lidar.x) / snapshot->origin_step_m),
            (int8_t)lround((beam->origin.y - lidar.y) / snapshot->origin_step_m)};
    }
}

void snapshot_unpack(const struct snapshot *snapshot, struct placed_scan *scan)
{
    scan->beams.count = 0;
    scan->range_min_m = snapshot->range_min_m;
    scan->range_max_m = snapshot->range_max_m;
    scan->robot = (struct point){0, 0};
    for (size_t i = 0; i < snapshot->count; i++) {
        struct packed_beam beam = snapshot->beams[i];
        struct point origin = {snapshot->lidar.x + beam.origin_x * (double)snapshot->origin_step_m,
                               snapshot->lidar.y + beam.origin_y * (double)snapshot->origin_step_m};
        LIST_ADD(&scan->beams,
                 (struct placed_beam){origin, beam.angle * ANGLE_STEP_RAD,
                                      beam.range == FAULTY ? -1 : beam.range * RANGE_STEP_M});
    }
}

static bool is_same_view(struct pose a, struct pose b, double within_m, double within_rad)
{
    return square(a.x - b.x) + square(a.y - b.y) < square(within_m) &&
           fabs(wrap_angle(a.yaw - b.yaw)) < within_rad;
}

/* The first stays, since the map may know some corner only from it. */
static void make_room(struct album *album, struct pose drawn, double within_rad)
{
    struct snapshot *snapshots = album->snapshots.at;
    size_t here = 0, second = 0;
    for (size_t i = 0; i < album->snapshots.count; i++)
        if (is_same_view(snapshots[i].drawn, drawn, SAME_PLACE_M, within_rad) && ++here == 2)
            second = i;
    if (here < MAX_IN_A_PLACE)
        return;
    free(snapshots[second].beams);
    memmove(snapshots + second, snapshots + second + 1,
            (--album->snapshots.count - second) * sizeof *snapshots);
    album->bookmark -= album->bookmark > second;
}

static bool is_due(const struct album *album, struct pose drawn, double turn_rad,
                   size_t known_cells)
{
    size_t count = album->snapshots.count;
    bool news =
        known_cells > album->known_cells + MIN_NEW_CELLS || known_cells < album->known_cells;
    int sparseness = news ? 1 : SPARSER_IF_KNOWN;
    return count == 0 || album->passed_over >= sparseness * MAX_PASSED_OVER ||
           !is_same_view(album->snapshots.at[count - 1].drawn, drawn, sparseness * SPACING_M,
                         sparseness * turn_rad);
}

void album_offer(struct album *album, const struct placed_scan *scan, struct anchored anchor,
                 struct pose drawn, size_t known_cells)
{
    size_t beams = scan->beams.count;
    if (beams == 0)
        return;
    double fov_rad = fabs(scan->beams.at[beams - 1].angle_rad - scan->beams.at[0].angle_rad);
    double turn_rad = max_d(fov_rad / 5, 0.05);
    if (!is_due(album, drawn, turn_rad, known_cells)) {
        album->passed_over++;
        return;
    }
    album->known_cells = known_cells;
    make_room(album, drawn, 0.9 * turn_rad);
    struct snapshot snapshot = {anchor, drawn, album->passed_over + 1};
    pack(&snapshot, scan);
    LIST_ADD(&album->snapshots, snapshot);
    album->passed_over = 0;
}

void album_bequeath(struct album *album, size_t node, struct anchored heir)
{
    for (size_t i = album->snapshots.count; i-- && album->snapshots.at[i].anchor.node == node;) {
        struct anchored *anchor = &album->snapshots.at[i].anchor;
        *anchor = (struct anchored){heir.node, pose_compose(heir.local, anchor->local)};
    }
}
