/* True readings thin out towards the top of the range, but a marker piles up there. So does a far
 * wall that a standing robot sees through a door, and a pile counts only if no wall explains it. */
#include "tools/replay/calibration/no_return_marker.h"

#include "common/util/alloc.h"

/* The histogram's bins are each 0.5 % wide, and span the values that lidar.range_m can have. */
#define FIRST_BIN_M 0.5
#define BIN_RATIO 1.005
enum { BINS = 1070 };
/* A pile reaches at most 8 % below its peak. The 10 % below that give the usual count of a bin. */
enum { PILE_BINS = 16, BACKGROUND_BINS = 20 };
/* The peak, and the rest of the pile, have this many times the usual count. */
enum { PEAK_CONTRAST = 4, PILE_CONTRAST = 2 };
enum { MIN_MARKERS = 20, MARKERS_PER_STRAY = 50 };
/* The range of a flat wall stays within this ratio over at most 36 degrees. */
#define ARC_RATIO 1.05
#define MIN_ARC_RAD radians(45)
/* A place is a stretch of the route. No wall is the farthest thing, at one range, from MIN_PLACES
 * of them and from a good share of all. A long rest at one place does not count for more. */
#define PLACE_M 0.25
#define MIN_PLACE_SHARE 0.1
enum { MIN_PLACES = 6 };
/* Without odometry, the sign of motion is that the pile shows in many sectors of the scan. */
enum { SECTORS = 32, MIN_SECTORS = 24 };

struct range_histogram {
    int64_t counts[BINS];
    bool has_arc[BINS];     /* adjacent beams had this range over MIN_ARC_RAD */
    uint32_t sectors[BINS]; /* a bit for each sector that had this range */
    int64_t beams;
    int64_t blanks;   /* beams that are plainly marked as having no return */
    int64_t at_limit; /* readings that equal the stated maximum */
    double limit_m;
    struct point place_start;
    int64_t place;                          /* the present one, from 1; 0 with no odometry */
    int64_t places[BINS], last_place[BINS]; /* how many had this range, and the last that had */
};

struct pile {
    int first, last; /* bins */
    int64_t count;
    bool has_arc;
    uint32_t sectors;
    int64_t places; /* of the peak */
};

static int bin_of(double range_m)
{
    return (int)clamp(log(range_m / FIRST_BIN_M) / log(BIN_RATIO), 0, BINS - 1);
}

static double bin_start_m(int bin)
{
    return FIRST_BIN_M * pow(BIN_RATIO, bin);
}

static void add_sweep(struct range_histogram *histogram, const struct sweep_message *sweep)
{
    double least_m = 0, most_m = 0, arc_rad = 0;
    histogram->beams += (int64_t)sweep->ranges_m.count;
    for (size_t i = 0; i < sweep->ranges_m.count; i++) {
        double range_m = sweep->ranges_m.at[i];
        least_m = min_d(least_m, range_m);
        most_m = max_d(most_m, range_m);
        arc_rad += fabs(sweep->angle_step_rad);
        if (most_m > ARC_RATIO * least_m) {
            least_m = most_m = range_m;
            arc_rad = 0;
        }
        if (range_m <= 0 || range_m > sweep->range_max_m) {
            histogram->blanks++;
            continue;
        }
        int bin = bin_of(range_m);
        histogram->counts[bin]++;
        histogram->has_arc[bin] |= arc_rad > MIN_ARC_RAD;
        histogram->sectors[bin] |= 1U << i * SECTORS / sweep->ranges_m.count;
        histogram->places[bin] += histogram->last_place[bin] != histogram->place;
        histogram->last_place[bin] = histogram->place;
        if (range_m == sweep->range_max_m) {
            histogram->at_limit++;
            histogram->limit_m = range_m;
        }
    }
}

static void on_message(void *state, const struct message *message)
{
    struct range_histogram *histogram = state;
    if (message->topic == TOPIC_SWEEP)
        add_sweep(histogram, &message->sweep);
    if (message->topic != TOPIC_ODOM)
        return;
    struct point now = {message->odom.x, message->odom.y};
    if (!histogram->place || distance(now, histogram->place_start) >= PLACE_M) {
        histogram->place_start = now;
        histogram->place++;
    }
}

/* The readings in the bins from `first` to before `end`. */
static int64_t count_between(const struct range_histogram *histogram, int first, int end)
{
    int64_t count = 0;
    for (int bin = first > 0 ? first : 0; bin < end; bin++)
        count += histogram->counts[bin];
    return count;
}

/* The count that true readings would give this bin. It is at least 1. */
static int64_t usual_count(const struct range_histogram *histogram, int bin)
{
    int end = bin - PILE_BINS;
    return 1 + count_between(histogram, end - BACKGROUND_BINS, end) / BACKGROUND_BINS;
}

/* Returns whether `peak` is in a narrow pile with next to nothing above it. */
static bool pile_around(const struct range_histogram *histogram, int peak, struct pile *pile)
{
    const int64_t *counts = histogram->counts, usual = usual_count(histogram, peak);
    if (counts[peak] < PEAK_CONTRAST * usual)
        return false;
    *pile = (struct pile){peak, peak, .places = histogram->places[peak]};
    while (pile->first > 0 && counts[pile->first - 1] >= PILE_CONTRAST * usual)
        pile->first--;
    while (pile->last < BINS - 1 && counts[pile->last + 1] >= PILE_CONTRAST * usual)
        pile->last++;
    pile->count = count_between(histogram, pile->first, pile->last + 1);
    for (int bin = pile->first; bin <= pile->last; bin++) {
        pile->has_arc |= histogram->has_arc[bin];
        pile->sectors |= histogram->sectors[bin];
    }
    return pile->last - pile->first <= PILE_BINS && pile->count >= MIN_MARKERS &&
           count_between(histogram, pile->last + 1, BINS) * MARKERS_PER_STRAY <= pile->count;
}

/* A wall that runs beside the route at the limit of the range also piles up. But then many more
 * beams have no return, and say so. */
static bool is_no_wall(const struct range_histogram *histogram, const struct pile *pile)
{
    bool has_moved =
        histogram->place
            ? (double)pile->places >= max_d(MIN_PLACES, MIN_PLACE_SHARE * (double)histogram->place)
            : __builtin_popcount(pile->sectors) >= MIN_SECTORS;
    return pile->has_arc || (has_moved && histogram->blanks < pile->count);
}

static bool find_marker(const struct range_histogram *histogram, struct pile *pile)
{
    for (int peak = BINS - 1; peak > PILE_BINS; peak--)
        if (pile_around(histogram, peak, pile) && is_no_wall(histogram, pile))
            return true;
    if (histogram->at_limit < MIN_MARKERS)
        return false;
    int bin = bin_of(histogram->limit_m);
    *pile = (struct pile){bin, bin, histogram->at_limit};
    return pile->count >= PEAK_CONTRAST * usual_count(histogram, bin);
}

static void conclude(void *state, struct calibration *calibration)
{
    const struct range_histogram *histogram = state;
    struct pile pile;
    if (!find_marker(histogram, &pile) ||
        bin_start_m(pile.first) > calibration->settings->lidar.range_m)
        return;
    /* The bin below may hold the pile's thin edge. */
    char range[32];
    snprintf(range, sizeof range, "%.2f", floor(100 * bin_start_m(pile.first - 1)) / 100);
    calibration_report(calibration, "no_return_marker", "lidar.range_m", range,
                       "%.2g %% of the beams read about %.3g m, which is no wall but the lidar's "
                       "way to say \"no return\"",
                       min_d(100.0 * (double)pile.count / (double)histogram->beams, 99),
                       bin_start_m((pile.first + pile.last + 1) / 2));
}

static void *create(const struct calibration *calibration)
{
    (void)calibration;
    return xcalloc(1, sizeof(struct range_histogram));
}

const struct estimator NO_RETURN_MARKER_ESTIMATOR = {create, on_message, conclude, free};
