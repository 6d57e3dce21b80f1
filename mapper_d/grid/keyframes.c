#include "mapper_d/grid/keyframes.h"

#include <assert.h>
#include <string.h>

/* A keyframe is due after this distance, after this many skipped scans, or after a turn of one part
 * in VIEWS_PER_FOV of the field of view, but at least MIN_TURN_RAD. */
#define SPACING_M 0.22
#define MIN_TURN_RAD 0.05
enum { MAX_SKIPPED_SCANS = 9, VIEWS_PER_FOV = 5 };
/* While the map gains no more than this many cells, those limits are multiplied by this factor. */
enum { MIN_NEW_CELLS = 12, KNOWN_AREA_SPACING_FACTOR = 3 };
/* What a narrow sensor sees at the end of a turn, it may not see again. So after this many new
 * cells, any turn is enough. */
enum { GLIMPSE_CELLS = 40 };
/* Keyframes show the same place if they are within this distance, and this fraction of that turn.
 * Both are below the spacing, so consecutive keyframes of a moving robot are all kept. */
#define SAME_PLACE_M 0.2
#define SAME_PLACE_TURN_FRACTION 0.9
enum { MAX_KEYFRAMES_PER_PLACE = 3 };
/* The units of a packed beam, and the packed range that marks a faulty beam. */
#define RANGE_STEP_M 0.002
#define ANGLE_STEP_RAD (PI / INT16_MAX)
enum { FAULTY_RANGE = UINT16_MAX };

struct packed_beam {
    int16_t angle;
    uint16_t range;
    int8_t origin_x, origin_y; /* relative to the keyframe's `lidar`, in its origin_step_m */
};
_Static_assert(sizeof(struct packed_beam) == PACKED_BEAM_BYTES, "the layout of the format");

void keyframes_free(struct keyframes *keyframes)
{
    for (size_t i = 0; i < keyframes->list.count; i++)
        free(keyframes->list.at[i].beams);
    free(keyframes->list.at);
}

static void pack(struct keyframe *keyframe, const struct deskewed_scan *scan)
{
    assert(scan->beams.count > 0);
    struct point lidar = scan->beams.at[0].origin;
    double farthest_m = 1e-6; /* not zero, because the origins are divided by it */
    for (size_t i = 0; i < scan->beams.count; i++)
        farthest_m = max_d(farthest_m, distance(lidar, scan->beams.at[i].origin));
    keyframe->lidar = lidar;
    keyframe->origin_step_m = (float)(farthest_m / INT8_MAX);
    keyframe->range_min_m = (float)scan->range_min_m;
    keyframe->range_max_m = (float)scan->range_max_m;
    keyframe->far_noise = (float)scan->far_noise;
    keyframe->count = scan->beams.count;
    keyframe->beams = xcalloc(keyframe->count, sizeof *keyframe->beams);
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        keyframe->beams[i] = (struct packed_beam){
            (int16_t)lround(wrap_angle(beam->angle_rad) / ANGLE_STEP_RAD),
            (uint16_t)(beam->range_m < 0 ? FAULTY_RANGE : lround(beam->range_m / RANGE_STEP_M)),
            (int8_t)lround((beam->origin.x - lidar.x) / keyframe->origin_step_m),
            (int8_t)lround((beam->origin.y - lidar.y) / keyframe->origin_step_m)};
    }
}

void keyframe_unpack(const struct keyframe *keyframe, struct deskewed_scan *scan)
{
    scan->beams.count = 0;
    scan->range_min_m = keyframe->range_min_m;
    scan->range_max_m = keyframe->range_max_m;
    scan->far_noise = keyframe->far_noise;
    scan->robot = (struct point){0, 0};
    for (size_t i = 0; i < keyframe->count; i++) {
        struct packed_beam beam = keyframe->beams[i];
        struct point origin = {keyframe->lidar.x + beam.origin_x * (double)keyframe->origin_step_m,
                               keyframe->lidar.y + beam.origin_y * (double)keyframe->origin_step_m};
        LIST_ADD(&scan->beams, (struct deskewed_beam){
                                   origin, beam.angle * ANGLE_STEP_RAD,
                                   beam.range == FAULTY_RANGE ? -1 : beam.range * RANGE_STEP_M});
    }
}

static bool is_same_view(struct pose a, struct pose b, double within_m, double within_rad)
{
    return square(a.x - b.x) + square(a.y - b.y) < square(within_m) &&
           fabs(wrap_angle(a.yaw - b.yaw)) < within_rad;
}

/* If the place is full, removes its second-oldest keyframe. The oldest stays, because it may be the
 * only one that saw some corner. */
static void prune_place(struct keyframes *keyframes, struct pose drawn, double within_rad)
{
    struct keyframe *list = keyframes->list.at;
    size_t here = 0, second = 0;
    for (size_t i = 0; i < keyframes->list.count; i++)
        if (is_same_view(list[i].drawn, drawn, SAME_PLACE_M, within_rad) && ++here == 2)
            second = i;
    if (here < MAX_KEYFRAMES_PER_PLACE)
        return;
    free(list[second].beams);
    keyframes->list.count--;
    memmove(list + second, list + second + 1, (keyframes->list.count - second) * sizeof *list);
    if (keyframes->rebuild_cursor > second)
        keyframes->rebuild_cursor--;
}

static bool is_due(const struct keyframes *keyframes, struct pose drawn, double turn_rad,
                   size_t known_cells)
{
    size_t count = keyframes->list.count;
    bool map_changed = known_cells > keyframes->known_cells + MIN_NEW_CELLS ||
                       known_cells < keyframes->known_cells;
    int spacing_factor = map_changed ? 1 : KNOWN_AREA_SPACING_FACTOR;
    return count == 0 || keyframes->skipped_scans >= spacing_factor * MAX_SKIPPED_SCANS ||
           !is_same_view(keyframes->list.at[count - 1].drawn, drawn, spacing_factor * SPACING_M,
                         spacing_factor * turn_rad);
}

/* Stores the scan that was offered last. It stands for the scans that were skipped before it. */
static void add(struct keyframes *keyframes, const struct deskewed_scan *scan,
                struct anchored_pose anchor, struct pose drawn)
{
    struct keyframe keyframe = {anchor, drawn, keyframes->skipped_scans + 1,
                                keyframes->offered_scans - 1};
    pack(&keyframe, scan);
    LIST_ADD(&keyframes->list, keyframe);
    keyframes->skipped_scans = 0;
}

void keyframes_add_if_due(struct keyframes *keyframes, const struct deskewed_scan *scan,
                          struct anchored_pose anchor, struct pose drawn, size_t known_cells)
{
    keyframes->offered_scans++;
    size_t beams = scan->beams.count;
    if (beams == 0)
        return;
    double fov_rad = fabs(scan->beams.at[beams - 1].angle_rad - scan->beams.at[0].angle_rad);
    double turn_rad = max_d(fov_rad / VIEWS_PER_FOV, MIN_TURN_RAD);
    bool is_glimpse = fov_rad < PI && known_cells > keyframes->known_cells + GLIMPSE_CELLS;
    if (!is_due(keyframes, drawn, is_glimpse ? MIN_TURN_RAD : turn_rad, known_cells)) {
        keyframes->skipped_scans++;
        return;
    }
    keyframes->known_cells = known_cells;
    prune_place(keyframes, drawn, SAME_PLACE_TURN_FRACTION * turn_rad);
    add(keyframes, scan, anchor, drawn);
}

void keyframes_add_last(struct keyframes *keyframes, const struct deskewed_scan *scan,
                        struct anchored_pose anchor, struct pose drawn)
{
    if (keyframes->skipped_scans == 0 || scan->beams.count == 0)
        return;
    keyframes->skipped_scans--;
    add(keyframes, scan, anchor, drawn);
}

void keyframes_reanchor(struct keyframes *keyframes, size_t node, struct anchored_pose replacement)
{
    for (size_t i = keyframes->list.count; i-- && keyframes->list.at[i].anchor.node == node;) {
        struct anchored_pose *anchor = &keyframes->list.at[i].anchor;
        *anchor = (struct anchored_pose){replacement.node,
                                         pose_compose(replacement.local, anchor->local)};
    }
}
