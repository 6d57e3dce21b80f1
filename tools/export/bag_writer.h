/* Writes the folder of a ROS 2 bag: one MCAP file and metadata.yaml. The bag appears only once it
 * is complete, so a failure leaves an earlier export as it was. */
#pragma once
#include "tools/export/cdr.h"
#include "tools/lib/log/mcap_writer.h"
#include "tools/lib/results/out_folder.h"

enum bag_topic {
    BAG_SCAN,
    BAG_ODOM,
    BAG_TF,
    BAG_TF_STATIC,
    BAG_MAP,
    BAG_ROUTE,
    BAG_PATH,
    BAG_TRAJECTORY,
    BAG_CMD_VEL,
    BAG_TOPIC_COUNT
};

struct bag_writer {
    struct out_folder folder;
    int fd;
    struct mcap_writer *mcap;
    int write_errno; /* of the first write that failed, or 0 */
    int64_t counts[BAG_TOPIC_COUNT], messages;
    int64_t first_ns, last_ns;
};

/* Creates and locks the folder. It must be empty or, with `force`, hold only an earlier export. On
 * success, release it with bag_writer_close. */
bool bag_writer_open(struct bag_writer *bag, const char *path, bool force, struct error *error);
/* Adds a message, to be played at `time_ns`, which must not decrease. */
void bag_writer_add(struct bag_writer *bag, enum bag_topic topic, int64_t time_ns,
                    const struct cdr *message);
/* Completes the files and gives them their names. Returns false if any write has failed. */
bool bag_writer_commit(struct bag_writer *bag, struct error *error);
/* Deletes what was not committed, and unlocks the folder. */
void bag_writer_close(struct bag_writer *bag);
