/* Notices that the robot has been carried (the kidnapped robot problem). It compares each scan with
 * the last trusted one. Two views of one place never see through each other's walls, except where
 * something has moved; two views of different places do so nearly everywhere. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/local_slam.h"

/* A zeroed struct trusts the next scan. Release it with carry_detector_free. */
struct carry_detector {
    struct deskewed_scan trusted; /* in the robot frame at its time */
    /* The length of surface that has lately come or gone between two scans from one place. On a
     * real lidar, a dark or distant wall may return in one scan and not in the next. */
    double flicker_m;
    double suspect_flicker_m; /* the same in the suspect scans; it counts if they prove innocent */
};

/* Frees what the detector owns, and leaves it zeroed. */
void carry_detector_free(struct carry_detector *detector);
/* Keeps a copy of the scan that SLAM has just taken in. */
void carry_detector_trust(struct carry_detector *detector, const struct deskewed_scan *scan);
/* Whether the scan contradicts the trusted one, both after `motion`, the odometry since then, and
 * after any motion that scan matching finds. `was_suspected` says that the previous scan did. */
bool carry_detector_suspects(struct carry_detector *detector, const struct deskewed_scan *scan,
                             struct pose motion, bool was_suspected,
                             const struct local_slam *frontend);
