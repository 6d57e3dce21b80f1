#include "planner_d/virtual_obstacles.h"

#define SAME_SPOT_M 0.25
#define BAR_M 0.3

bool fences_set_zones(struct fences *fences, const char *boundary, const char *keep_out,
                      struct error *error)
{
    if (!zones_parse(&fences->zones, boundary, keep_out, error))
        return false;
    snprintf(fences->boundary, sizeof fences->boundary, "%s", boundary);
    snprintf(fences->keep_out, sizeof fences->keep_out, "%s", keep_out);
    fences->changed = true;
    return true;
}

/* The first time the map may simply have had the obstacle a little off; after that, the way that
 * looks open in the map is closed. */
void fences_add_block(struct fences *fences, struct point obstacle, struct point ahead)
{
    bool again = false;
    for (size_t i = 0; i < fences->spots.count; i++)
        again |= distance(fences->spots.at[i].place, obstacle) < SAME_SPOT_M;
    LIST_ADD(&fences->spots, (struct spot){again ? ahead : obstacle, false});
    fences->changed = true;
}

/* Its width is not known; a bar as wide as the robot saves a bump every few centimetres. */
void fences_add_lasting(struct fences *fences, struct point obstacle, struct point robot)
{
    for (int side = -1; side <= 1; side++)
        LIST_ADD(&fences->spots,
                 (struct spot){
                     point_towards(obstacle, bearing(robot, obstacle) + PI / 2, side * BAR_M / 2),
                     side == 0});
    fences->changed = true;
}

bool fences_lift_blocks(struct fences *fences)
{
    size_t kept = 0;
    for (size_t i = 0; i < fences->spots.count; i++)
        if (fences->spots.at[i].lasting)
            fences->spots.at[kept++] = fences->spots.at[i];
    bool lifted = kept < fences->spots.count;
    fences->spots.count = kept;
    fences->changed |= lifted;
    return lifted;
}

void fences_apply(struct fences *fences, struct costmap *costmap, struct point robot)
{
    struct box box = costmap->map.box;
    unsigned broken = zones_broken(&fences->zones, robot);
    bool grown = fences->zones.count && !box_equal(box, fences->built_for);
    if (!fences->changed && !grown && broken == fences->broken)
        return;
    double resolution_m = costmap->map.resolution_m;
    struct points places = {0};
    zones_add_edges(&fences->zones, robot, hypot(box.x1 - box.x0, box.y1 - box.y0) * resolution_m,
                    resolution_m / 2, &places);
    for (size_t i = 0; i < fences->spots.count; i++)
        LIST_ADD(&places, fences->spots.at[i].place);
    costmap_set_virtual_obstacles(costmap, &places);
    free(places.at);
    fences->changed = false;
    fences->broken = broken;
    fences->built_for = box;
}
