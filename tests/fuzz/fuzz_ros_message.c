/* Fuzzes the ROS message parser without a container. The first byte picks type and encoding. */
#include "tests/support/played_log.h"

static void on_message(void *played, const struct ros_message *message)
{
    struct message made = {TOPIC_SWEEP, message->stamp_ns, .sweep = message->sweep};
    if (message->kind == ROS_SCAN ||
        import_make_odom(&made, message->stamp_ns, transform_to_pose2d(message->transform),
                         &(struct odom_origin){0}))
        played_log_on_message(played, &made);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const char *const types[] = {"sensor_msgs/LaserScan", "sensor_msgs/MultiEchoLaserScan",
                                        "nav_msgs/Odometry", "tf2_msgs/TFMessage"};
    if (!size)
        return 0;
    struct channel channel = {0};
    snprintf(channel.type, sizeof channel.type, "%s", types[bytes[0] % 4]);
    snprintf(channel.encoding, sizeof channel.encoding, "%s", bytes[0] & 4 ? "cdr" : "ros1");
    struct played_log played = {.all_valid = true};
    ros_message_parse(&(struct log_record){&channel, 0, bytes + 1, size - 1}, on_message, &played);
    if (!played.all_valid)
        abort();
    return 0;
}
