/* Turns a scan into surfels. It down-samples the returns, and estimates the normal at each point by
 * fitting a line to its neighbours (total least squares). */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/surfel_map.h"

/* Replaces the contents of `surfels`, which the caller owns. They are in the frame of the scan, in
 * order of bearing. Points whose normal cannot be estimated are left out. */
void normals_estimate(struct surfels *surfels, const struct deskewed_scan *scan);
