#include "mapper_d/localization/pose_search.h"

#include <assert.h>
#include <string.h>

#define CELL_M 0.15
/* A surfel gives two votes within the first distance of a face, and one within the second. */
#define ON_FACE_M 0.11
#define NEAR_FACE_M 0.2
/* A face is listed under each direction that is this near its normal, in steps between directions.
 */
#define NORMAL_TOLERANCE_STEPS 0.95
/* Surfels from farther away do not vote. */
enum { MAX_REACH_CELLS = 82 };
/* From one heading to the next, a surfel at the root mean square range moves this far. */
#define HEADING_STEP_M 0.17
enum { MIN_HEADINGS = 72 };
/* A peak needs this fraction of the best one's votes. */
#define MIN_VOTE_FRACTION 0.55
/* Peaks that are nearer than this to a better one end at the same pose when they are aligned. */
#define SAME_PEAK_M 0.32
#define SAME_PEAK_RAD 0.16
enum { MAX_RAW_PEAKS = 2048, MAX_PEAKS = 160 };

static double normal_steps(const struct surfel *surfel)
{
    return (atan2((double)surfel->normal_y, (double)surfel->normal_x) / (2 * PI) + 1) *
           POSE_SEARCH_NORMALS;
}

/* Lists the cells for one direction. `votes` serves to list each no more often than it is due. */
static void list_cells(struct pose_search *search, const struct surfels *faces, const double *steps,
                       int direction)
{
    for (size_t i = 0; i < faces->count; i++) {
        double apart = fabs(steps[i] - direction - POSE_SEARCH_NORMALS);
        if (min_d(apart, fabs(apart - POSE_SEARCH_NORMALS)) > NORMAL_TOLERANCE_STEPS)
            continue;
        struct point face = {faces->at[i].x, faces->at[i].y};
        struct box around = box_around(cell_at(face, CELL_M), 1);
        FOR_EACH_CELL (c, around) {
            double distance_m = distance(face, cell_centre(c, CELL_M));
            size_t index = box_index(search->padded, c);
            int due = (distance_m < ON_FACE_M) + (distance_m < NEAR_FACE_M);
            for (; search->votes[index] < due; search->votes[index]++)
                LIST_ADD(&search->cells[direction], (uint32_t)index);
        }
    }
    for (size_t i = 0; i < search->cells[direction].count; i++)
        search->votes[search->cells[direction].at[i]] = 0;
}

void pose_search_init(struct pose_search *search, const struct reference_map *reference)
{
    double scale = REFERENCE_CELL_M / CELL_M;
    struct box box = reference->box;
    *search = (struct pose_search){
        .box = {floor_to_int(box.x0 * scale), floor_to_int(box.y0 * scale),
                floor_to_int(box.x1 * scale) + 1, floor_to_int(box.y1 * scale) + 1}};
    search->padded = box_expanded(search->box, MAX_REACH_CELLS + 1);
    search->votes = xcalloc(box_cells(search->padded), 1);
    double *steps = xcalloc(reference->faces.count, sizeof *steps);
    for (size_t i = 0; i < reference->faces.count; i++)
        steps[i] = normal_steps(&reference->faces.at[i]);
    for (int direction = 0; direction < POSE_SEARCH_NORMALS; direction++)
        list_cells(search, &reference->faces, steps, direction);
    free(steps);
}

void pose_search_free(struct pose_search *search)
{
    for (int direction = 0; direction < POSE_SEARCH_NORMALS; direction++)
        free(search->cells[direction].at);
    free(search->votes);
    free(search->peaks.at);
}

void pose_search_start(struct pose_search *search, const struct surfels *query,
                       struct pose_window window)
{
    assert(query->count <= POSE_SEARCH_MAX_SURFELS);
    double sum_m2 = 0;
    for (size_t i = 0; i < query->count; i++)
        sum_m2 += square(query->at[i].x) + square(query->at[i].y);
    double range_m = sqrt(sum_m2 / max_d((double)query->count, 1));
    search->query = query;
    search->window = window;
    search->headings = (int)max_d(MIN_HEADINGS, 2 * PI * range_m / HEADING_STEP_M);
    search->next_heading = search->most_votes = search->dropped_votes = 0;
    search->peaks.count = 0;
}

/* Returns the number of votes cast. */
static size_t vote(struct pose_search *search, double yaw)
{
    struct rigid_transform rotation = rigid_transform_of((struct pose){0, 0, yaw});
    uint8_t *votes = search->votes;
    size_t cast = 0;
    memset(votes, 0, box_cells(search->padded));
    for (size_t i = 0; i < search->query->count; i++) {
        struct surfel surfel = surfel_transform(rotation, search->query->at[i]);
        int dx = (int)lround(surfel.x / CELL_M), dy = (int)lround(surfel.y / CELL_M);
        if (abs(dx) > MAX_REACH_CELLS || abs(dy) > MAX_REACH_CELLS)
            continue;
        long direction = lround(normal_steps(&surfel)) % POSE_SEARCH_NORMALS;
        const uint32_t *cells = search->cells[direction].at;
        size_t count = search->cells[direction].count;
        ptrdiff_t offset = dy * (ptrdiff_t)box_width(search->padded) + dx;
        for (size_t k = 0; k < count; k++)
            votes[(ptrdiff_t)cells[k] - offset]++;
        cast += count;
    }
    return cast;
}

static int better_first(const void *left, const void *right)
{
    const struct peak *a = left, *b = right;
    if (a->votes != b->votes)
        return b->votes - a->votes;
    if (a->pose.yaw != b->pose.yaw)
        return a->pose.yaw < b->pose.yaw ? -1 : 1;
    if (a->pose.y != b->pose.y)
        return a->pose.y < b->pose.y ? -1 : 1;
    return (a->pose.x > b->pose.x) - (a->pose.x < b->pose.x);
}

static int least_votes(const struct pose_search *search)
{
    return (int)max_d(MIN_VOTE_FRACTION * search->most_votes, search->dropped_votes) + 1;
}

/* Sorts the peaks, and keeps the best that are distinct. */
static void thin_peaks(struct pose_search *search)
{
    struct peak *peaks = search->peaks.at;
    size_t kept = 0;
    if (search->peaks.count)
        qsort(peaks, search->peaks.count, sizeof *peaks, better_first);
    for (size_t i = 0; i < search->peaks.count; i++) {
        bool distinct = peaks[i].votes > MIN_VOTE_FRACTION * search->most_votes;
        for (size_t k = 0; distinct && k < kept; k++)
            distinct = fabs(peaks[i].pose.x - peaks[k].pose.x) > SAME_PEAK_M ||
                       fabs(peaks[i].pose.y - peaks[k].pose.y) > SAME_PEAK_M ||
                       fabs(wrap_angle(peaks[i].pose.yaw - peaks[k].pose.yaw)) > SAME_PEAK_RAD;
        if (distinct && kept == MAX_PEAKS) {
            search->dropped_votes = (int)max_d(search->dropped_votes, peaks[i].votes);
            break;
        }
        if (distinct)
            peaks[kept++] = peaks[i];
    }
    search->peaks.count = kept;
}

static bool is_local_maximum(const uint8_t *votes, ptrdiff_t width)
{
    for (ptrdiff_t row = -width; row <= width; row += width)
        if (votes[row - 1] > *votes || votes[row] > *votes || votes[row + 1] > *votes)
            return false;
    return true;
}

static void collect_peaks(struct pose_search *search, double yaw)
{
    const struct box box = search->box;
    int least = least_votes(search);
    for (int y = box.y0; y < box.y1; y++) {
        const uint8_t *votes = &search->votes[box_index(search->padded, (struct cell){box.x0, y})];
        for (int x = box.x0; x < box.x1; x++, votes++) {
            if (*votes < least || !is_local_maximum(votes, (ptrdiff_t)box_width(search->padded)))
                continue;
            struct point at = cell_centre((struct cell){x, y}, CELL_M);
            if (distance(at, position(search->window.centre)) > search->window.radius_m + CELL_M)
                continue;
            LIST_ADD(&search->peaks, (struct peak){{at.x, at.y, yaw}, *votes});
            search->most_votes = (int)max_d(search->most_votes, *votes);
            if (search->peaks.count == MAX_RAW_PEAKS)
                thin_peaks(search);
            least = least_votes(search);
        }
    }
}

bool pose_search_continue(struct pose_search *search, int64_t *work)
{
    double step_rad = 2 * PI / search->headings;
    for (; search->next_heading < search->headings; search->next_heading++) {
        if (*work <= 0)
            return false;
        double yaw = wrap_angle(search->next_heading * step_rad);
        if (fabs(wrap_angle(yaw - search->window.centre.yaw)) >
            search->window.radius_rad + step_rad)
            continue;
        *work -= (int64_t)(vote(search, yaw) + box_cells(search->box));
        collect_peaks(search, yaw);
    }
    thin_peaks(search);
    return true;
}
