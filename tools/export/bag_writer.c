#include "tools/export/bag_writer.h"

#include "common/util/text.h"
#include "common/util/version.h"
#include "tools/export/ros_types.h"
#include "tools/lib/log/run_log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define BAG_FILE "gradex_0.mcap"
#define PARTIAL_FILE BAG_FILE ".partial"
#define METADATA_FILE "metadata.yaml"
#define OWN_NAMES ".|..|" BAG_FILE "|" PARTIAL_FILE "|" METADATA_FILE "|" METADATA_FILE ".partial"

enum { CHUNK_BYTES = 1 << 20 };
/* Humble's version of metadata.yaml. Later releases read it, but Humble cannot read theirs. */
enum { METADATA_VERSION = 5 };
/* The values of rmw's QoS policies. */
enum { KEEP_LAST = 1, RELIABLE = 1, TRANSIENT_LOCAL = 1, VOLATILE = 2, AUTOMATIC = 1 };
#define FOREVER "{sec: 9223372036, nsec: 854775807}"

/* All topics are reliable, even /scan: such a publisher serves both kinds of subscriber, and
 * RViz subscribes as reliable by default. */
static const struct {
    const char *name;
    const struct ros_type *type;
    int durability, depth;
} BAG_TOPICS[BAG_TOPIC_COUNT] = {
    [BAG_SCAN] = {"/scan", &ROS_LASER_SCAN_TYPE, VOLATILE, 10},
    [BAG_ODOM] = {"/odom", &ROS_ODOMETRY_TYPE, VOLATILE, 10},
    [BAG_TF] = {"/tf", &ROS_TF_TYPE, VOLATILE, 100},
    [BAG_TF_STATIC] = {"/tf_static", &ROS_TF_TYPE, TRANSIENT_LOCAL, 1},
    [BAG_MAP] = {"/map", &ROS_GRID_TYPE, TRANSIENT_LOCAL, 1},
    [BAG_ROUTE] = {"/route", &ROS_PATH_TYPE, VOLATILE, 10},
    [BAG_PATH] = {"/path", &ROS_PATH_TYPE, VOLATILE, 10},
    [BAG_TRAJECTORY] = {"/trajectory", &ROS_PATH_TYPE, TRANSIENT_LOCAL, 1},
    [BAG_CMD_VEL] = {"/cmd_vel", &ROS_TWIST_TYPE, VOLATILE, 10},
};

/* Returns `offered_qos_profiles`, which is YAML inside a string. The caller frees it. */
static char *qos_of(enum bag_topic topic)
{
    return xformat("- {history: %d, depth: %d, reliability: %d, durability: %d, deadline: " FOREVER
                   ", lifespan: " FOREVER ", liveliness: %d, liveliness_lease_duration: " FOREVER
                   ", avoid_ros_namespace_conventions: false}",
                   KEEP_LAST, BAG_TOPICS[topic].depth, RELIABLE, BAG_TOPICS[topic].durability,
                   AUTOMATIC);
}

static bool holds(const struct out_folder *folder, const char *name)
{
    return faccessat(folder->lock, name, F_OK, 0) == 0;
}

/* Other bags have a metadata.yaml too, and the log that is being read may have any name. */
static bool is_from_an_export(const struct out_folder *folder, const char *name)
{
    if (strcmp(name, METADATA_FILE) == 0)
        return holds(folder, BAG_FILE) || holds(folder, PARTIAL_FILE);
    char *path = xformat("%s/%s", folder->path, name);
    bool own = is_one_of(name, OWN_NAMES) && !run_log_detect(path);
    free(path);
    return own;
}

static bool cannot_write(const struct out_folder *folder, struct error *error)
{
    return fail(error, "cannot write to the folder '%s': %s; choose another --out", folder->path,
                strerror(errno));
}

static bool claim_folder(const struct out_folder *folder, bool force, struct error *error)
{
    if (flock(folder->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(error, "another gradex is writing to %s; choose another --out", folder->path);
    DIR *listing = opendir(folder->path);
    if (!listing)
        return cannot_write(folder, error);
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(listing));)
        ok = is_from_an_export(folder, entry->d_name) ||
             fail(error, "%s holds %s, and a bag needs a folder of its own; choose another --out",
                  folder->path, entry->d_name);
    closedir(listing);
    if (ok && !force && holds(folder, BAG_FILE))
        return fail(
            error, "%s holds an earlier export; choose another --out, or add --force to replace it",
            folder->path);
    return ok;
}

static bool create_file(struct bag_writer *bag, struct error *error)
{
    unlinkat(bag->folder.lock, PARTIAL_FILE, 0); /* left by an export that was killed */
    bag->fd = openat(bag->folder.lock, PARTIAL_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return bag->fd >= 0 || cannot_write(&bag->folder, error);
}

bool bag_writer_open(struct bag_writer *bag, const char *path, bool force, struct error *error)
{
    *bag = (struct bag_writer){{xformat("%s", path), -1}};
    if (make_writable_folder(path))
        bag->folder.lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = bag->folder.lock >= 0 || cannot_write(&bag->folder, error);
    if (!ok || !claim_folder(&bag->folder, force, error) || !create_file(bag, error)) {
        out_folder_close(&bag->folder);
        return false;
    }
    bag->mcap = mcap_writer_new(bag->fd, "ros2", "gradex " GRADEX_VERSION);
    return true;
}

static void add_channel(struct bag_writer *bag, enum bag_topic topic)
{
    const struct ros_type *type = BAG_TOPICS[topic].type;
    char *qos = qos_of(topic);
    const char *metadata[] = {"offered_qos_profiles", qos, NULL};
    mcap_add_channel(bag->mcap, &(struct mcap_channel){BAG_TOPICS[topic].name, "cdr", type->name,
                                                       "ros2msg", type->schema, metadata});
    free(qos);
}

void bag_writer_add(struct bag_writer *bag, enum bag_topic topic, int64_t time_ns,
                    const struct cdr *message)
{
    if (bag->write_errno)
        return;
    if (!bag->counts[topic]++)
        add_channel(bag, topic);
    if (!bag->messages++)
        bag->first_ns = time_ns;
    bag->last_ns = time_ns;
    struct frame frame = {BAG_TOPICS[topic].name, message->at, message->count};
    mcap_add_message(bag->mcap, &frame, time_ns, time_ns);
    if (mcap_chunk_bytes(bag->mcap) >= CHUNK_BYTES && !mcap_end_chunk(bag->mcap))
        bag->write_errno = errno;
}

static void write_extent(const struct bag_writer *bag, int indent, FILE *out)
{
    fprintf(out, "%*sstarting_time:\n%*s  nanoseconds_since_epoch: %" PRId64 "\n", indent, "",
            indent, "", bag->first_ns);
    fprintf(out, "%*sduration:\n%*s  nanoseconds: %" PRId64 "\n", indent, "", indent, "",
            bag->last_ns - bag->first_ns);
    fprintf(out, "%*smessage_count: %" PRId64 "\n", indent, "", bag->messages);
}

static void write_metadata(const void *subject, FILE *out)
{
    const struct bag_writer *bag = subject;
    fprintf(out, "rosbag2_bagfile_information:\n  version: %d\n  storage_identifier: mcap\n",
            METADATA_VERSION);
    write_extent(bag, 2, out);
    fputs("  topics_with_message_count:\n", out);
    for (enum bag_topic topic = 0; topic < BAG_TOPIC_COUNT; topic++) {
        if (!bag->counts[topic])
            continue;
        char *qos = qos_of(topic);
        fprintf(out,
                "    - topic_metadata:\n        name: %s\n        type: %s\n"
                "        serialization_format: cdr\n        offered_qos_profiles: \"%s\"\n"
                "      message_count: %" PRId64 "\n",
                BAG_TOPICS[topic].name, BAG_TOPICS[topic].type->name, qos, bag->counts[topic]);
        free(qos);
    }
    /* The compression of chunks belongs to MCAP; these two keys are for rosbag2's own. */
    fputs("  compression_format: \"\"\n  compression_mode: \"\"\n"
          "  relative_file_paths:\n    - " BAG_FILE "\n  files:\n    - path: " BAG_FILE "\n",
          out);
    write_extent(bag, 6, out);
}

bool bag_writer_commit(struct bag_writer *bag, struct error *error)
{
    const struct out_folder *folder = &bag->folder;
    if (!bag->write_errno && (!mcap_end_file(bag->mcap) || fdatasync(bag->fd) != 0))
        bag->write_errno = errno;
    if (bag->write_errno)
        return fail(error, "cannot write %s/" BAG_FILE ": %s", folder->path,
                    strerror(bag->write_errno));
    if (!out_folder_write(folder, METADATA_FILE, write_metadata, bag, error))
        return false;
    if (renameat(folder->lock, PARTIAL_FILE, folder->lock, BAG_FILE) != 0)
        return cannot_write(folder, error);
    fsync(folder->lock);
    return true;
}

void bag_writer_close(struct bag_writer *bag)
{
    mcap_writer_free(bag->mcap);
    close(bag->fd);
    unlinkat(bag->folder.lock, PARTIAL_FILE, 0);
    out_folder_close(&bag->folder);
}
