/* Headings for a narrow sensor: where to stop and turn, so that it sees what a full circle would.
 */
#pragma once
#include "optimizer_d/occlusion.h"

/* Gives the inner view-points the heading of travel, and adds view-points to turn to. */
void looks_add(struct poses *path, const struct boundary *boundary, const struct sights *sights,
               double fov_rad);
