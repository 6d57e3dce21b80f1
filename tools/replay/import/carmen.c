#include "tools/replay/import/carmen.h"

#include "common/util/text.h"
#include "tools/lib/log/decompress.h"
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/unknown_format.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

enum { LINE_BYTES = 1 << 19, LONGEST_WORD = 24, MAX_STRANGE_LINES = 1000 };
/* A SICK reports from 81.8 m up to say that nothing came back. */
#define SICK_RANGE_M 80.0
#define RANGE_MIN_M 0.02
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct reader {
    FILE *in;
    int64_t line_number, strange_lines, bad_scans, first_bad_line;
    double resolution_deg, range_max_m; /* from PARAM lines; 0 without them */
    struct contents words;
    enum carmen_kind kind;
    struct carmen_scan scan;
    char line[LINE_BYTES];
};

/* What the scans of one kind have shown. */
struct evidence {
    int64_t scans;
    struct pose first_pose;
    double declared_m, largest_m;
    bool moved, largest_repeats;
};

static struct reader *reader_open(const char *path, struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return NULL;
    struct reader *reader = xcalloc(1, sizeof *reader);
    reader->in = in;
    return reader;
}

static void reader_close(struct reader *reader)
{
    fclose(reader->in);
    contents_free(&reader->words);
    free(reader);
}

/* Ends at LF or CR. What does not fit counts as a line of its own, and a strange one. */
static bool read_line(struct reader *reader)
{
    size_t length = 0;
    int byte = 0;
    while (length < LINE_BYTES - 1 && (byte = getc_unlocked(reader->in)) != EOF && byte != '\n' &&
           byte != '\r')
        reader->line[length++] = (char)(byte ? byte : '?');
    reader->line[length] = '\0';
    reader->line_number += byte != '\r';
    return length || byte != EOF;
}

static void read_parameter(struct reader *reader, const char *fields)
{
    char name[64], text[32];
    double value;
    if (sscanf(fields, "%63s %31s", name, text) != 2 || !parse_real(text, &value))
        return;
    if (strcmp(name, "laser_front_laser_resolution") == 0)
        reader->resolution_deg = value;
    else if (strcmp(name, "robot_front_laser_max") == 0)
        reader->range_max_m = value;
}

/* Every line begins with a word in capitals. Returns whether this one is a sound scan. */
static bool take_line(struct reader *reader)
{
    char *word = reader->line + strspn(reader->line, " \t" BYTE_ORDER_MARK);
    size_t length = strspn(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");
    if (!*word || *word == '#')
        return false;
    if (*word < 'A' || !length || length > LONGEST_WORD || !isblank((unsigned char)word[length])) {
        reader->strange_lines++;
        return false;
    }
    word[length] = '\0';
    const char *fields = word + length + 1;
    contents_add(&reader->words, word, "");
    if (strcmp(word, "PARAM") == 0)
        read_parameter(reader, fields);
    for (reader->kind = 0; reader->kind < CARMEN_KINDS; reader->kind++) {
        if (strcmp(word, CARMEN_KIND_NAMES[reader->kind]) != 0)
            continue;
        if (carmen_parse_scan(&reader->scan, reader->kind, fields, reader->resolution_deg))
            return true;
        if (!reader->bad_scans++)
            reader->first_bad_line = reader->line_number;
    }
    return false;
}

/* Gives up early on a large file of some other kind. */
static bool next_scan(struct reader *reader)
{
    while (reader->strange_lines < MAX_STRANGE_LINES + 10 * reader->words.total &&
           read_line(reader))
        if (take_line(reader))
            return true;
    return false;
}

static void weigh(struct evidence *evidence, const struct carmen_scan *scan)
{
    if (!evidence->scans++)
        evidence->first_pose = scan->laser;
    evidence->moved |= distance(position(scan->laser), position(evidence->first_pose)) > 0 ||
                       scan->laser.yaw != evidence->first_pose.yaw;
    evidence->declared_m = max_d(evidence->declared_m, scan->range_max_m);
    const float *ranges = scan->ranges_m;
    for (size_t i = 0; i < scan->count; i++) {
        if (ranges[i] > evidence->largest_m) {
            evidence->largest_m = ranges[i];
            evidence->largest_repeats = false;
        }
        evidence->largest_repeats |= i >= 2 && ranges[i] == evidence->largest_m &&
                                     ranges[i - 1] == ranges[i] && ranges[i - 2] == ranges[i];
    }
}

/* "No return" is written as a large range that differs from log to log. The farthest real thing is
 * a corner, so if three beams in a row share the log's largest range, it is that marker. */
static double usable_range_m(const struct evidence *evidence, double parameter_m)
{
    double declared_m = evidence->declared_m > 0 ? evidence->declared_m : parameter_m;
    double range_m = declared_m > 0 ? min_d(declared_m, FARTHEST_RANGE_M) : SICK_RANGE_M;
    bool is_marker = evidence->largest_repeats || evidence->largest_m >= range_m;
    return is_marker ? min_d(range_m, 0.99 * evidence->largest_m) : range_m;
}

static bool choose_kind(const struct evidence *evidence, const struct log_choice *choice,
                        enum carmen_kind *kind)
{
    /* A log with both holds each scan twice, and ROBOTLASER1 gives its angles. */
    *kind = evidence[CARMEN_ROBOTLASER1].scans ? CARMEN_ROBOTLASER1 : CARMEN_FLASER;
    if (choice->scan && strcmp(choice->scan, CARMEN_KIND_NAMES[*kind]) != 0)
        *kind = CARMEN_FLASER;
    return evidence[*kind].scans &&
           (!choice->scan || strcmp(choice->scan, CARMEN_KIND_NAMES[*kind]) == 0);
}

static void note_damage(const struct reader *reader, struct error *damage)
{
    if (ferror(reader->in))
        error_set(damage, "it is cut off or damaged after line %" PRId64, reader->line_number);
    else if (reader->bad_scans)
        error_set(damage,
                  "%" PRId64 " of its scans are cut off or malformed, the first on line %" PRId64,
                  reader->bad_scans, reader->first_bad_line);
}

/* This reader gets every file that no other has claimed. */
static bool refuse(const char *path, const struct reader *reader, const struct log_choice *choice,
                   struct error *error)
{
    if (reader->words.total <= reader->strange_lines)
        return refuse_stranger(path, error);
    char *held = contents_text(&reader->words);
    error_set(error, "%s has no sound %s lines; it holds %s", path,
              choice->scan ? choice->scan : "FLASER or ROBOTLASER1", held);
    free(held);
    return false;
}

bool carmen_survey(const char *path, const struct log_choice *choice, struct carmen_plan *plan,
                   struct log_facts *facts, struct error *error)
{
    if (choice->odom && strcmp(choice->odom, "none") != 0)
        return fail(error,
                    "--odom %s: a CARMEN log's scans carry their own poses; only `none` "
                    "can be chosen",
                    choice->odom);
    struct reader *reader = reader_open(path, error);
    if (!reader)
        return false;
    struct evidence evidence[CARMEN_KINDS] = {0};
    while (next_scan(reader))
        weigh(&evidence[reader->kind], &reader->scan);
    note_damage(reader, &facts->damage);
    bool ok = choose_kind(evidence, choice, &plan->kind) || refuse(path, reader, choice, error);
    plan->with_odom = evidence[plan->kind].moved && !choice->odom;
    plan->range_max_m = facts->range_m = usable_range_m(&evidence[plan->kind], reader->range_max_m);
    facts->scans = evidence[plan->kind].scans;
    snprintf(facts->account, sizeof facts->account, "CARMEN %s lines, %s",
             CARMEN_KIND_NAMES[plan->kind], plan->with_odom ? "with their poses" : "no odometry");
    reader_close(reader);
    return ok;
}

static bool play_scan(const struct carmen_scan *scan, const struct carmen_plan *plan,
                      struct odom_origin *origin, const struct listener *listener)
{
    struct message odom;
    if (plan->with_odom && odom_message_of(&odom, scan->stamp_ns, scan->laser, origin) &&
        !listener->take(listener->receiver, &odom))
        return false;
    struct sweep_message sweep = {.angle_min_rad = scan->angle_min_rad,
                                  .angle_step_rad = scan->angle_step_rad,
                                  .range_min_m = RANGE_MIN_M,
                                  .range_max_m = plan->range_max_m,
                                  .ranges_m = {scan->ranges_m, scan->count}};
    return listener->take(listener->receiver,
                          &(struct message){TOPIC_SWEEP, scan->stamp_ns, .sweep = sweep});
}

bool carmen_play(const char *path, const struct carmen_plan *plan, const struct listener *listener,
                 struct error *error)
{
    struct reader *reader = reader_open(path, error);
    if (!reader)
        return false;
    struct odom_origin origin = {0};
    while (next_scan(reader))
        if (reader->kind == plan->kind && !play_scan(&reader->scan, plan, &origin, listener))
            break;
    reader_close(reader);
    return true;
}
