#include "tools/lib/results/current_zones.h"

#include <stdio.h>
#include <string.h>

void current_zones_set(struct current_zones *zones, const char *boundary, const char *keep_out)
{
    struct error error;
    bool unchanged = !strcmp(boundary, zones->boundary) && !strcmp(keep_out, zones->keep_out);
    if (unchanged || !zones_parse(&zones->parsed, boundary, keep_out, &error))
        return;
    snprintf(zones->boundary, sizeof zones->boundary, "%s", boundary);
    snprintf(zones->keep_out, sizeof zones->keep_out, "%s", keep_out);
    zones->changes++;
}

/* Only a change in the planner's copy counts, because it lags behind the `zones` messages. */
void current_zones_on_mission(struct current_zones *zones, const struct mission_message *mission)
{
    const char *boundary = mission->boundary ? mission->boundary : "";
    const char *keep_out = mission->keep_out ? mission->keep_out : "";
    char *both = xformat("%s;%s", boundary, keep_out);
    bool changed = !zones->planner_copy || strcmp(both, zones->planner_copy) != 0;
    if (changed && (*boundary || *keep_out))
        current_zones_set(zones, boundary, keep_out);
    free(zones->planner_copy);
    zones->planner_copy = both;
}

void current_zones_free(struct current_zones *zones)
{
    free(zones->planner_copy);
}
