/* Selects the returns that are drawn as obstacles. A noisy far return would make a wall several
 * cells thick. It is moved onto the line through enough of its neighbours to average the noise out.
 * If they form no line, it is not drawn until the robot comes nearer. Nor is a lone near
 * return from behind a surface. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"

/* Replaces the contents of `drawn` with a copy of `scan`, in which the returns that are not drawn
 * are marked as faulty. The scan must have been through deskewed_scan_smooth. */
void drawn_returns_select(struct deskewed_scan *drawn, const struct deskewed_scan *scan);
