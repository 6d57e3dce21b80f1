/* The work goes in rounds. A round searches the map for the walls around the robot, weighs what it
 * finds and the survivors of the last round against everything that has been seen, and decides. So
 * a place that one round missed is found by the next, and no verdict rests on old rivals alone. */
#include "mapper_d/localization/localizer.h"

#include "mapper_d/localization/hypothesis.h"
#include "mapper_d/localization/pose_search.h"

/* The work for each scan, in votes of the search: a few milliseconds on a desktop. */
enum { WORK_PER_SCAN = 4000000, WORK_PER_SEED = 10000 };
/* A round starts when the wall that has been seen has grown by this length and this fraction, or
 * when it has stopped growing for this many scans. Until it is long enough for a verdict, it has to
 * double. */
#define ROUND_STEP_M 2.0
#define ROUND_STEP_FRACTION 0.15
enum { ROUND_PATIENCE_SCANS = 40 };

/* The localiser is sure at these odds against all other places together. */
#define SURE_ODDS 1000.0
/* The lead in the score that gives those odds. Several shut doors must not make up that much. */
#define SURE_LEAD_M 8.0
#define HINTED_SURE_LEAD_M 2.0
/* The score of a place outside the map. It is more than the walls of a room, since any room may
 * have a twin that was never mapped. A twin tends to differ a little, so the score grows with what
 * contradicts the best hypothesis, up to double. In a small map it is at most a fraction of all the
 * walls. */
#define ELSEWHERE_SCORE_M 23.0
#define ELSEWHERE_PER_CONTRADICTION 1.5
#define ELSEWHERE_MAP_FRACTION 0.35
/* A rival with this fraction of the best score shows that the building repeats itself. It has to be
 * contradicted: the walls that it puts outside the map count as matched. */
#define STRONG_RIVAL_FRACTION 0.6
/* A place whose score is below this fraction of its matched wall only resembles what was seen. */
#define MIN_SCORE_FRACTION 0.5
/* A hypothesis survives a round within this many leads of the best. */
#define SURVIVING_LEADS 2.5
enum { MAX_SURVIVORS = 64 };
/* If the search dropped a peak with this fraction of the most votes, a rival may be missing. */
#define CROWDED_VOTE_FRACTION 0.9
/* Hypotheses that are nearer than this are the same. */
#define SAME_POSE_M 0.2
#define SAME_POSE_RAD 0.07
/* After this much wall with no place that fits, the robot is not in the map, or a hint is wrong. */
#define NOT_IN_MAP_WALL_M 60.0
#define WRONG_HINT_WALL_M 20.0
/* A place that scores less than one outside the map is still in question if it has these fractions
 * of the wall that has been seen as its score and as matches, like a room full of new things.
 * New things do not explain that more than a fraction of the matched length is seen through. */
#define IN_QUESTION_SCORE_FRACTION 0.15
#define IN_QUESTION_MATCHED_FRACTION 0.5
#define IN_QUESTION_MISSING_FRACTION 0.1

enum phase { IDLE, SEARCHING, WEIGHING };
struct hypotheses LIST_OF(struct hypothesis);

struct round {
    enum phase phase;
    size_t views;         /* how many it covers */
    struct pose local;    /* of the last of them */
    double wall_m;        /* in all of them */
    struct surfels query; /* the walls around that view */
    struct poses seeds;   /* the poses of that view that are to be weighed */
    size_t next_seed;
    struct hypotheses weighed; /* the best first */
};

struct localizer {
    struct reference_map reference;
    struct scan_views views;
    struct pose_search search;
    struct round round;
    double new_wall_m;   /* since the last round began; infinite if a round is due anyway */
    int64_t quiet_scans; /* since the last new wall */
    bool hinted;
    struct localizer_hint hint;
    struct hypotheses survivors; /* of the last round, the best first */
    struct localizer_result result;
};

struct localizer *localizer_create(const struct map *map)
{
    struct localizer *localizer = xcalloc(1, sizeof *localizer);
    reference_map_init(&localizer->reference, map);
    pose_search_init(&localizer->search, &localizer->reference);
    localizer->new_wall_m = INFINITY;
    return localizer;
}

void localizer_destroy(struct localizer *localizer)
{
    if (!localizer)
        return;
    reference_map_free(&localizer->reference);
    views_free(&localizer->views);
    pose_search_free(&localizer->search);
    free(localizer->round.query.at);
    free(localizer->round.seeds.at);
    free(localizer->round.weighed.at);
    free(localizer->survivors.at);
    free(localizer);
}

static void start_afresh(struct localizer *localizer)
{
    localizer->round.phase = IDLE;
    localizer->new_wall_m = INFINITY;
    localizer->survivors.count = 0;
    localizer->result = (struct localizer_result){LOCALIZER_SEARCHING};
}

void localizer_set_hint(struct localizer *localizer, struct localizer_hint hint)
{
    start_afresh(localizer);
    localizer->hinted = true;
    localizer->hint = hint;
}

static bool is_within(struct pose a, struct pose b, double radius_m, double radius_rad)
{
    return distance(position(a), position(b)) <= radius_m &&
           fabs(wrap_angle(a.yaw - b.yaw)) <= radius_rad;
}

/* Where the robot can be at `local`. An error in the hint's heading grows with the distance. */
static struct pose_window window_at(const struct localizer *localizer, struct pose local)
{
    const struct localizer_hint *hint = &localizer->hint;
    if (!localizer->hinted)
        return (struct pose_window){.radius_m = INFINITY, .radius_rad = PI};
    struct pose moved = pose_relative(hint->in_local, local);
    return (struct pose_window){pose_compose(hint->in_map, moved),
                                hint->radius_m + hint->radius_rad * hypot(moved.x, moved.y),
                                hint->radius_rad};
}

static bool agrees_with_hint(const struct localizer *localizer, struct pose origin)
{
    const struct localizer_hint *hint = &localizer->hint;
    return !localizer->hinted || is_within(pose_compose(origin, hint->in_local), hint->in_map,
                                           hint->radius_m, hint->radius_rad);
}

static double sure_lead_m(const struct localizer *localizer)
{
    double small_map_m = ELSEWHERE_MAP_FRACTION * localizer->reference.wall_m / 2;
    return localizer->hinted ? HINTED_SURE_LEAD_M
                             : clamp(small_map_m, HINTED_SURE_LEAD_M, SURE_LEAD_M);
}

static double elsewhere_score_m(const struct localizer *localizer, struct wall_evidence best)
{
    double contradiction_m = best.matched_m - evidence_score_m(best);
    double score_m =
        ELSEWHERE_SCORE_M + min_d(ELSEWHERE_PER_CONTRADICTION * contradiction_m, ELSEWHERE_SCORE_M);
    return localizer->hinted ? 0
                             : min_d(score_m, ELSEWHERE_MAP_FRACTION * localizer->reference.wall_m);
}

static bool is_round_due(const struct localizer *localizer)
{
    double old_m = localizer->round.wall_m, new_m = localizer->new_wall_m;
    double verdict_m =
        elsewhere_score_m(localizer, (struct wall_evidence){0}) + sure_lead_m(localizer);
    double step_m = max_d(min_d(old_m, verdict_m - old_m),
                          ROUND_STEP_FRACTION * min_d(old_m, NOT_IN_MAP_WALL_M));
    return localizer->views.chain.count &&
           (new_m >= max_d(step_m, ROUND_STEP_M) ||
            (new_m > 0 && localizer->quiet_scans >= ROUND_PATIENCE_SCANS));
}

static void start_round(struct localizer *localizer)
{
    struct round *round = &localizer->round;
    struct scan_views *views = &localizer->views;
    views_forget_oldest(views);
    round->phase = SEARCHING;
    round->views = views->chain.count;
    round->local = views->chain.at[round->views - 1].local;
    round->wall_m = views->wall_m;
    views_nearest_walls(views, POSE_SEARCH_MAX_SURFELS, &round->query);
    pose_search_start(&localizer->search, &round->query, window_at(localizer, round->local));
    localizer->new_wall_m = 0;
}

static void start_weighing(struct localizer *localizer)
{
    struct round *round = &localizer->round;
    round->phase = WEIGHING;
    round->seeds.count = round->next_seed = round->weighed.count = 0;
    for (size_t i = 0; i < localizer->survivors.count; i++)
        LIST_ADD(&round->seeds, pose_compose(localizer->survivors.at[i].origin, round->local));
    for (size_t i = 0; i < localizer->search.peaks.count; i++)
        LIST_ADD(&round->seeds, localizer->search.peaks.at[i].pose);
}

static double score_m(const struct hypothesis *hypothesis)
{
    return evidence_score_m(hypothesis->evidence);
}

static double least_surviving_score_m(const struct localizer *localizer)
{
    const struct hypotheses *weighed = &localizer->round.weighed;
    double best_m = weighed->count ? max_d(score_m(weighed->at), 0) : 0;
    return min_d(best_m - SURVIVING_LEADS * sure_lead_m(localizer), STRONG_RIVAL_FRACTION * best_m);
}

static void weigh_seed(struct localizer *localizer, struct pose seed, int64_t *work)
{
    struct round *round = &localizer->round;
    struct hypotheses *weighed = &round->weighed;
    struct hypothesis hypothesis =
        hypothesis_from_pose(&localizer->reference, &round->query, round->local, seed);
    *work -= WORK_PER_SEED;
    if (!agrees_with_hint(localizer, hypothesis.origin) ||
        !hypothesis_weigh(&hypothesis, &localizer->reference, localizer->views.chain.at,
                          round->views, least_surviving_score_m(localizer), work))
        return;
    LIST_ADD(weighed, hypothesis);
    size_t place = weighed->count - 1;
    for (; place > 0 && score_m(&weighed->at[place - 1]) < score_m(&hypothesis); place--)
        weighed->at[place] = weighed->at[place - 1];
    weighed->at[place] = hypothesis;
}

static void choose_survivors(struct localizer *localizer)
{
    const struct round *round = &localizer->round;
    struct hypotheses *survivors = &localizer->survivors;
    survivors->count = 0;
    for (size_t i = 0; i < round->weighed.count && survivors->count < MAX_SURVIVORS; i++) {
        const struct hypothesis *hypothesis = &round->weighed.at[i];
        struct pose pose = pose_compose(hypothesis->origin, round->local);
        bool keep = score_m(hypothesis) >= least_surviving_score_m(localizer);
        for (size_t k = 0; keep && k < survivors->count; k++)
            keep = !is_within(pose, pose_compose(survivors->at[k].origin, round->local),
                              SAME_POSE_M, SAME_POSE_RAD);
        if (keep)
            LIST_ADD(survivors, *hypothesis);
    }
}

/* With a hint, enough wall makes up for a poor fit, as in a furnished room of a bare plan. */
static bool fits(const struct localizer *localizer, const struct hypothesis *hypothesis)
{
    return score_m(hypothesis) > MIN_SCORE_FRACTION * hypothesis->evidence.matched_m ||
           (localizer->hinted && score_m(hypothesis) > SURE_LEAD_M);
}

/* The log-odds of a survivor against the best one, in metres of score. */
static double score_against_best_m(const struct hypothesis *rival, const struct hypothesis *best)
{
    double unchecked_m = best->evidence.matched_m + best->evidence.added_m -
                         rival->evidence.matched_m - rival->evidence.added_m;
    bool strong = score_m(rival) >= STRONG_RIVAL_FRACTION * score_m(best);
    return min_d(score_m(rival) + (strong ? max_d(unchecked_m, 0) : 0) - score_m(best), 0);
}

/* Lists the best survivors that fit. The others still take their share of the probability. */
static void list_candidates(struct localizer *localizer)
{
    const struct hypotheses *survivors = &localizer->survivors;
    const struct hypothesis *best = survivors->at;
    struct localizer_result *result = &localizer->result;
    result->count = 0;
    if (survivors->count == 0)
        return;
    double per_m = log(SURE_ODDS) / sure_lead_m(localizer);
    double total = exp(per_m * (elsewhere_score_m(localizer, best->evidence) - score_m(best)));
    for (size_t i = 0; i < survivors->count; i++) {
        double odds = exp(per_m * score_against_best_m(&survivors->at[i], best));
        total += odds;
        if (fits(localizer, &survivors->at[i]) && result->count < LOCALIZER_MAX_CANDIDATES)
            result->candidates[result->count++] = (struct localizer_candidate){
                .origin = survivors->at[i].origin, .probability = odds};
    }
    for (size_t i = 0; i < result->count; i++)
        result->candidates[i].probability /= total;
}

static bool is_any_in_question(const struct localizer *localizer)
{
    double wall_m = localizer->round.wall_m;
    for (size_t i = 0; i < localizer->survivors.count; i++) {
        struct wall_evidence evidence = localizer->survivors.at[i].evidence;
        if (evidence_score_m(evidence) >= ELSEWHERE_SCORE_M ||
            (evidence_score_m(evidence) >= IN_QUESTION_SCORE_FRACTION * wall_m &&
             evidence.matched_m >= IN_QUESTION_MATCHED_FRACTION * wall_m &&
             evidence.missing_m <= IN_QUESTION_MISSING_FRACTION * evidence.matched_m))
            return true;
    }
    return false;
}

static enum localizer_state judge(const struct localizer *localizer)
{
    const struct localizer_result *result = &localizer->result;
    double probability = result->count ? result->candidates[0].probability : 0;
    bool crowded =
        localizer->search.dropped_votes > CROWDED_VOTE_FRACTION * localizer->search.most_votes;
    if (probability >= 1 - 1 / SURE_ODDS && localizer->survivors.at[0].pinned && !crowded)
        return LOCALIZER_SURE;
    double enough_m = localizer->hinted ? WRONG_HINT_WALL_M : NOT_IN_MAP_WALL_M;
    if (localizer->round.wall_m >= enough_m && !is_any_in_question(localizer))
        return LOCALIZER_NOT_IN_MAP;
    return result->count ? LOCALIZER_AMBIGUOUS : LOCALIZER_SEARCHING;
}

static void finish_round(struct localizer *localizer)
{
    localizer->round.phase = IDLE;
    choose_survivors(localizer);
    list_candidates(localizer);
    localizer->result.state = judge(localizer);
    if (localizer->hinted && localizer->result.state == LOCALIZER_NOT_IN_MAP) {
        start_afresh(localizer);
        localizer->hinted = false;
        localizer->result.hint_rejected = true;
    }
}

static void work_on_round(struct localizer *localizer)
{
    struct round *round = &localizer->round;
    int64_t work = WORK_PER_SCAN;
    if (round->phase == IDLE && is_round_due(localizer))
        start_round(localizer);
    if (round->phase == SEARCHING && pose_search_continue(&localizer->search, &work))
        start_weighing(localizer);
    if (round->phase != WEIGHING)
        return;
    while (work > 0 && round->next_seed < round->seeds.count)
        weigh_seed(localizer, round->seeds.at[round->next_seed++], &work);
    if (round->next_seed == round->seeds.count)
        finish_round(localizer);
}

const struct localizer_result *
localizer_add_scan(struct localizer *localizer, const struct deskewed_scan *scan, struct pose local)
{
    struct localizer_result *result = &localizer->result;
    double new_wall_m = views_add_scan(&localizer->views, scan, local);
    localizer->new_wall_m += new_wall_m;
    localizer->quiet_scans = new_wall_m > 0 ? 0 : localizer->quiet_scans + 1;
    work_on_round(localizer);
    if (result->state == LOCALIZER_SURE) {
        /* The robot has moved on since the round began. */
        struct surfels sample = {0};
        views_sample_scan(&sample, scan);
        result->candidates[0].origin =
            hypothesis_follow(&localizer->reference, &sample, local, result->candidates[0].origin);
        free(sample.at);
    }
    for (size_t i = 0; i < result->count; i++)
        result->candidates[i].pose = pose_compose(result->candidates[i].origin, local);
    return result;
}
