/* The walls that one scan shows, as facets. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/surfel_map.h"

/* Replaces `facets`. Returns that give no sense of a direction are left out. */
void outline_of_scan(struct facets *facets, const struct placed_scan *scan);
