#include "base_d/recovery.h"

#include "base_d/obstacle_memory.h"
#include "base_d/slip_detector.h"
#include "common/messages/scan.h"

#define RETREAT_M 0.12
#define RETREAT_MPS 0.1
#define RETREAT_S 2.5

#define SAME_PLACE_M 0.15
#define HESITATION_S 0.6
#define REST_S 4.0 /* and then again, as the fault may have passed */
#define GROPING_RAD_S 1.0
#define GROPING_S (2 * PI / GROPING_RAD_S)

/* What a narrow sensor remembers behind it is nearer than odometry says, by the way spun. */
void retreat_start(struct retreat *retreat, const struct settings *settings, struct pose odom,
                   const struct points *around)
{
    double radius_m = settings->robot.radius_m + settings->base.margin_m;
    double doubt_m = settings->lidar.fov_deg < ALL_ROUND_FOV_DEG ? 2.5 * SLIP_CHECK_M : 0;
    double room_m = free_distance(around, PI, radius_m) - doubt_m;
    *retreat = (struct retreat){true, odom, min_d(room_m, RETREAT_M)};
}

struct velocity retreat_step(struct retreat *retreat, struct pose odom, double step_s)
{
    retreat->elapsed_s += step_s;
    double gone_m = -point_in_frame(retreat->contact, position(odom)).x;
    retreat->backing = gone_m < retreat->way_m && retreat->elapsed_s < RETREAT_S;
    return (struct velocity){retreat->backing && retreat->way_m > 0 ? -RETREAT_MPS : 0, 0};
}

struct point retreat_obstacle(const struct retreat *retreat, const struct settings *settings)
{
    return point_towards(position(retreat->contact), retreat->contact.yaw,
                         settings->robot.radius_m);
}

struct velocity groping_step(struct groping *groping, struct pose odom, double step_s)
{
    if (distance(groping->place, position(odom)) > SAME_PLACE_M)
        *groping = (struct groping){position(odom)};
    groping->blind_s += step_s;
    bool turning = groping->blind_s > HESITATION_S &&
                   fmod(groping->blind_s - HESITATION_S, GROPING_S + REST_S) < GROPING_S;
    return (struct velocity){0, turning ? GROPING_RAD_S : 0};
}
