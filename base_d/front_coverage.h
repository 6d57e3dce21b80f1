/* Whether the lidar shows the way ahead. */
#pragma once
#include "common/messages/message.h"

/* Over the quarter circle ahead, which is all that a narrow sensor has. */
enum { SIGHT_SECTORS = 18 };

/* Zeroed, it has seen nothing. */
struct sight {
    int64_t good_until_ns[SIGHT_SECTORS];
};

void sight_take_scan(struct sight *sight, const struct message *scan, double fov_deg);
bool sight_is_blind(const struct sight *sight, int64_t now_ns, double fov_deg);
