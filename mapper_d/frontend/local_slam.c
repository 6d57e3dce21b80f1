#include "mapper_d/frontend/local_slam.h"

#include "mapper_d/frontend/scan_matcher.h"

#include <string.h>

#define LEG_M 1.0
#define LEG_RAD 1.5
/* Only the ends of a leg gain from a later calibration, so legs are short until there is one. */
#define LEG_DOUBT_RAD 0.01
/* Standard deviations: of one stride that slips, of wheels that spun, and of a stride after
 * which nothing matches. */
#define SLIP_M 0.05
#define SLIP_RAD 0.05
#define SPUN_M 0.15
#define LOST_M 0.3
#define LOST_RAD 0.2
/* Of the live error, this share goes into the remembered walls with each scan. */
#define SETTLING_SHARE 0.2
/* More scans from one spot add nothing but passers-by. */
enum { MAX_SCANS_AT_REST = 10, MIN_TO_HOLD = 10 };

void tracker_init(struct tracker *tracker)
{
    memset(tracker, 0, sizeof *tracker);
    odometry_model_init(&tracker->odometry);
}

void tracker_free(struct tracker *tracker)
{
    surface_free(&tracker->seen);
    surface_free(&tracker->recent);
    for (int i = 0; i < RECENT_LEGS; i++)
        free(tracker->before[i].facets.at);
}

static void predict(struct tracker *tracker, struct reckoning step)
{
    struct leg *leg = &tracker->leg;
    tracker->live =
        reckoning_extended((struct reckoning){leg->tracked.pose, tracker->live}, step).error;
    leg->tracked = reckoning_extended(leg->tracked, (struct reckoning){step.pose});
    leg->wheeled = reckoning_extended(leg->wheeled, step);
}

/* A Kalman filter's update. The walls are no fixed truth, so some of the error settles in them. */
static void correct(struct tracker *tracker, const struct fit *fit, const struct prior *prior)
{
    struct matrix posterior = matrix_inverse(matrix_sum(fit->information, prior->information));
    struct pose_error *live = &tracker->live;
    *live = error_mapped(matrix_product(posterior, prior->information), *live);
    live->covariance = matrix_sum(live->covariance, matrix_mapped(posterior, fit->information));
    if (tracker->added_here < MAX_SCANS_AT_REST) {
        error_add(&tracker->leg.tracked.error, *live, SETTLING_SHARE);
        error_add(live, *live, -SETTLING_SHARE);
    }
    tracker->leg.tracked.pose = fit->pose;
}

/* Compares the stride with the lidar's own account of it, in which odometry had no say. */
static void learn(struct tracker *tracker, struct stride stride, struct pose from,
                  const struct fit *fit)
{
    struct pose measured = pose_relative(pose_compose(from, tracker->last_free.offset), fit->pose);
    struct matrix covariance =
        matrix_mapped(matrix_rotation(-fit->pose.yaw), matrix_covariance(fit->information));
    struct matrix turn = matrix_rotation(measured.yaw);
    odometry_learn_noise(
        &tracker->odometry, stride, measured,
        matrix_sum(tracker->last_free.covariance, matrix_mapped(turn, covariance)));
    tracker->last_free.offset = pose_relative(tracker->leg.tracked.pose, fit->pose);
    tracker->last_free.covariance = covariance;
}

static struct prior prior_within(const struct tracker *tracker, double factor, struct matrix more)
{
    const struct pose_error *live = &tracker->live;
    struct matrix covariance =
        matrix_sum(live->covariance,
                   matrix_mapped(live->sensitivity, tracker->odometry.calibration.covariance));
    return (struct prior){tracker->leg.tracked.pose,
                          matrix_inverse(matrix_sum(matrix_scaled(covariance, factor), more))};
}

/* Odometry is overruled only by a clearly better fit, so that someone walking ahead in a corridor
 * does not drag the robot along. A robot that is lost leaves it to a later loop to mend the way. */
static void weigh_sighting(struct tracker *tracker, const struct facets *facets,
                           const struct sighting *sighting)
{
    struct prior firm = prior_within(tracker, 1, matrix_of_errors(2e-4, 1e-4));
    struct fit fit = align_finely(&tracker->recent, facets, sighting->fit.pose, &firm);
    tracker->overruled =
        sighting->elsewhere || sighting->lost || sighting_lead(&sighting->fit, &fit, facets) > 1;
    if (!tracker->overruled) {
        correct(tracker, &fit, &firm);
        return;
    }
    tracker->leg.slipped = true;
    tracker->live.covariance = matrix_inverse(sighting->prior.information);
    correct(tracker, &sighting->fit, &sighting->prior);
    error_add(&tracker->leg.tracked.error, (struct pose_error){matrix_of_errors(LOST_M, LOST_RAD)},
              sighting->lost);
}

static void follow_odometry(struct tracker *tracker, const struct facets *facets,
                            struct stride stride)
{
    const struct odometry_model *model = &tracker->odometry;
    struct pose from = tracker->leg.tracked.pose, motion = odometry_corrected(model, stride);
    struct matrix sensitivity = odometry_sensitivity(stride);
    struct pose_error error = {odometry_noise(model, stride), sensitivity,
                               matrix_apply(sensitivity, model->calibration.value)};
    predict(tracker, (struct reckoning){motion, error});
    struct guesses guesses = {prior_within(tracker, 9, matrix_of_errors(SLIP_M, SLIP_RAD)),
                              pose_compose(from, tracker->last_motion),
                              pose_compose(pose_compose(from, tracker->unheeded), motion),
                              tracker->overruled};
    struct sighting sighting =
        sighting_of(&tracker->recent, facets, &guesses, &tracker->usual_share);
    weigh_sighting(tracker, facets, &sighting);
    tracker->unheeded = tracker->overruled
                            ? pose_relative(tracker->leg.tracked.pose, guesses.resumed)
                            : (struct pose){0, 0, 0};
    learn(tracker, stride, from, &sighting.fit);
}

/* Without odometry the robot is expected to carry on, but to slow down if it sees nothing. */
static void follow_blindly(struct tracker *tracker, const struct facets *facets)
{
    struct pose motion = pose_lerp((struct pose){0, 0, 0}, tracker->last_motion, 0.9);
    predict(tracker, (struct reckoning){motion, {matrix_of_errors(SLIP_M, 2 * SLIP_RAD)}});
    tracker->leg.slipped = true;
    struct prior prior = prior_within(tracker, 1, matrix_of_errors(0, 0));
    struct guesses guesses = {prior, prior.pose, prior.pose};
    struct sighting sighting =
        sighting_of(&tracker->recent, facets, &guesses, &tracker->usual_share);
    correct(tracker, &sighting.fit, &prior);
}

double tracker_try(const struct tracker *tracker, const struct facets *facets, struct pose motion)
{
    struct prior prior = {pose_compose(tracker->leg.tracked.pose, motion),
                          matrix_inverse(matrix_of_errors(SLIP_M, SLIP_RAD))};
    return align_roughly(&tracker->recent, facets, prior.pose, &prior).matched;
}

void tracker_follow(struct tracker *tracker, const struct facets *facets,
                    const struct stride *stride)
{
    struct pose from = tracker->leg.tracked.pose;
    if (stride)
        follow_odometry(tracker, facets, *stride);
    else
        follow_blindly(tracker, facets);
    tracker->last_motion = pose_relative(from, tracker->leg.tracked.pose);
}

void tracker_remember(struct tracker *tracker, const struct facets *facets)
{
    struct pose pose = tracker->leg.tracked.pose, moved = pose_minus(pose, tracker->last_added);
    if (hypot(moved.x, moved.y) > 0.02 || fabs(moved.yaw) > 0.02) {
        tracker->last_added = pose;
        tracker->added_here = 0;
    }
    if (tracker->added_here == MAX_SCANS_AT_REST)
        return;
    tracker->added_here += facets->count > 0;
    surface_add(&tracker->seen, facets, pose);
    surface_add(&tracker->recent, facets, pose);
}

bool tracker_leg_is_over(const struct tracker *tracker, const struct facets *facets)
{
    struct pose end = tracker->leg.tracked.pose;
    double share = max_d(hypot(end.x, end.y) / LEG_M, fabs(end.yaw) / LEG_RAD);
    bool walls_appear =
        facets->count >= MIN_TO_HOLD && facets->count > 3 * tracker->seen.facets.count;
    struct matrix sensitivity = tracker->leg.wheeled.error.sensitivity;
    double doubt = matrix_mapped(sensitivity, tracker->odometry.calibration.covariance).at[2][2];
    if (tracker->seen.facets.count >= MIN_TO_HOLD && !tracker->leg.slipped)
        share = max_d(share, sqrt(doubt) / LEG_DOUBT_RAD);
    return share > (walls_appear ? 0.2 : 1);
}

static void recall_earlier_legs(struct tracker *tracker)
{
    surface_clear(&tracker->seen);
    surface_clear(&tracker->recent);
    for (int i = 0; i < RECENT_LEGS; i++)
        surface_add(&tracker->recent, &tracker->before[i].facets, tracker->before[i].start);
    tracker->added_here = 0;
}

/* A narrow sensor may have followed the wheels, and then this leg's walls are misplaced too. */
void tracker_doubt_wheels(struct tracker *tracker)
{
    if (tracker->overruled || !tracker->recent.facets.count)
        return;
    recall_earlier_legs(tracker);
    tracker->leg.slipped = true;
    error_add(&tracker->live, (struct pose_error){matrix_of_errors(SPUN_M, 0)}, 1);
}

void tracker_next_leg(struct tracker *tracker)
{
    const struct facets *seen = &tracker->seen.facets;
    free(tracker->before[0].facets.at);
    memmove(tracker->before, tracker->before + 1, (RECENT_LEGS - 1) * sizeof *tracker->before);
    tracker->before[RECENT_LEGS - 1].facets = facets_copy(seen);
    tracker->before[RECENT_LEGS - 1].start = (struct pose){0, 0, 0};
    for (int i = 0; i < RECENT_LEGS; i++)
        tracker->before[i].start =
            pose_relative(tracker->leg.tracked.pose, tracker->before[i].start);
    recall_earlier_legs(tracker);
    tracker->live = error_mapped(matrix_rotation(-tracker->leg.tracked.pose.yaw), tracker->live);
    tracker->leg = (struct leg){0};
    tracker->last_added = tracker->leg.tracked.pose;
}
