/* Joins the session of a temporary map to an earlier one, once the transform between them is known.
 * This is map merging as in Campos et al., "ORB-SLAM3", 2021. */
#pragma once
#include "mapper_d/slam_state.h"

/* Appends the graph, the trajectory, the keyframes and the contacts of `temporary` to `known`, in
 * whose frame its own has the pose `shift`. `known` takes over the tracking of the robot.
 * Afterwards `temporary` may only be freed. Returns `shift` as the matched submaps have refined it.
 */
struct pose session_join(struct slam_state *known, struct slam_state *temporary, struct pose shift,
                         const struct publisher *out);
/* Gives `known` a stand-in for each pose of a session that is dropped, so that the trajectory's
 * numbers go on. Their place is unknown, so they repeat the last known pose. */
void session_drop(struct slam_state *known, const struct slam_state *temporary,
                  const struct publisher *out);
