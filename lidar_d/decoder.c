#include "lidar_d/decoder.h"

/* A fault is reported after it has lasted for ONSET_S, and its end after it has been absent for
 * RECOVERY_S. */
#define ONSET_S 0.5
#define RECOVERY_S 3.0
#define CHECK_PERIOD_S 0.5
#define MAX_LOST_FRACTION 0.08 /* of the bytes; an LDS-03 sends some noise at start-up */

/* Returns true when the fault has just begun; the caller then publishes the warning. The end of a
 * fault is published here. */
static bool debounce_fault(struct decoder *decoder, enum lidar_fault fault, bool present,
                           int64_t now_ns)
{
    static const char *const recovered[] = {[ALL_ZERO] = "gives readings again",
                                            [DEAD_SECTOR] = "has no dead sector any more",
                                            [TOO_SLOW] = "rotates at its normal rate again",
                                            [CORRUPT] = "sends valid packets again"};
    struct lidar_fault_state *state = &decoder->faults[fault];
    if (present == state->reported || !state->since_ns)
        state->since_ns = now_ns;
    if (seconds(now_ns - state->since_ns) < (present ? ONSET_S : RECOVERY_S))
        return false;
    *state = (struct lidar_fault_state){present, now_ns};
    if (!present)
        publish_event(decoder->out, now_ns, "info", "the lidar %s", recovered[fault]);
    return present;
}

static void check_revolution(struct decoder *decoder, bool usable, int64_t now_ns)
{
    double middle_deg = 0, dead_deg = dead_sectors_widest_deg(&decoder->dead_sectors, &middle_deg);
    if (debounce_fault(decoder, ALL_ZERO, !usable, now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar's scans are all zero; uncover it, or start within 3 m of a wall");
    bool partly_dead = usable && !decoder->faults[ALL_ZERO].reported && dead_deg > 0;
    if (debounce_fault(decoder, DEAD_SECTOR, partly_dead, now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar has a dead sector, %.0f degrees wide at a bearing of %.0f "
                      "degrees; clean it, and move cables out of its view",
                      dead_deg, remainder(middle_deg + decoder->settings->yaw_deg, 360));
}

static void check_stream(struct decoder *decoder, int64_t now_ns)
{
    const struct lds_stream *stream = &decoder->stream;
    double good = (double)(stream->good_bytes - decoder->counted_good);
    double lost = (double)(stream->lost_bytes - decoder->counted_lost);
    double rate_hz = scan_assembler_rate_hz(&decoder->assembler);
    if (debounce_fault(decoder, CORRUPT, lost > MAX_LOST_FRACTION * (good + lost), now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "%.0f %% of the lidar's data is lost to corrupt bytes; check its cable and "
                      "the power supply",
                      100 * lost / (good + lost));
    if (debounce_fault(decoder, TOO_SLOW, rate_hz > 0 && rate_hz < stream->model->min_rate_hz,
                       now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar turns at only %.1f Hz, and an %s should reach %.0f or more; check "
                      "its belt and the power supply",
                      rate_hz, stream->model->label, stream->model->min_rate_hz);
    decoder->counted_ns = now_ns;
    decoder->counted_good = stream->good_bytes;
    decoder->counted_lost = stream->lost_bytes;
}

/* A revolution without a working sector is not published. The watchdog then stops the robot, and
 * the map stays unchanged. */
static void publish_revolution(struct decoder *decoder, int64_t now_ns)
{
    const struct lidar_settings *settings = decoder->settings;
    struct pose mount = {settings->x_m, settings->y_m, radians(settings->yaw_deg)};
    int64_t stamp_ns = decoder->assembler.end_ns;
    revolution_mask(&decoder->revolution, settings);
    bool usable = dead_sectors_mark(&decoder->dead_sectors, &decoder->revolution, stamp_ns,
                                    &decoder->odometry, mount);
    check_revolution(decoder, usable, now_ns);
    if (usable)
        revolution_publish(&decoder->revolution, stamp_ns, settings, decoder->out);
}

void decoder_add_bytes(struct decoder *decoder, const struct lidar_bytes_message *bytes,
                       int64_t stamp_ns)
{
    const struct lds_model *model = lds_model_named(bytes->model);
    if (!model)
        return;
    if (model != decoder->stream.model) {
        decoder->stream = (struct lds_stream){model};
        decoder->counted_good = decoder->counted_lost = 0;
        decoder->counted_ns = stamp_ns;
        scan_assembler_restart(&decoder->assembler);
    }
    struct byte_array data = bytes->data;
    struct lds_packet packet;
    while (lds_stream_next(&decoder->stream, &data.at, &data.count, &packet))
        if (scan_assembler_add(&decoder->assembler, model, &packet, stamp_ns, &decoder->revolution))
            publish_revolution(decoder, stamp_ns);
    if (seconds(stamp_ns - decoder->counted_ns) >= CHECK_PERIOD_S)
        check_stream(decoder, stamp_ns);
}

void decoder_free(struct decoder *decoder)
{
    free(decoder->assembler.samples.at);
    free(decoder->revolution.beams.at);
}
