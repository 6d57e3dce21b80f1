#include "lidar_d/decoder.h"

/* A symptom has to last, and to stay away, this long before it is news. */
#define ONSET_S 0.5
#define RECOVERY_S 3.0
#define COUNTING_S 0.5
#define MAX_LOST_SHARE 0.08 /* of the bytes; an LDS-03's start makes some noise */

/* True when the ailment has just set in, for the caller to describe. */
static bool sets_in(struct decoder *decoder, enum ailment ailment, bool present, int64_t now_ns)
{
    static const char *const recovered[] = {[ALL_ZERO] = "gives readings again",
                                            [DEAD_SECTOR] = "has no dead sector any more",
                                            [TOO_SLOW] = "turns at its proper rate again",
                                            [CORRUPT] = "sends whole packets again"};
    struct symptom *symptom = &decoder->symptoms[ailment];
    if (present == symptom->told || !symptom->since_ns)
        symptom->since_ns = now_ns;
    if (seconds(now_ns - symptom->since_ns) < (present ? ONSET_S : RECOVERY_S))
        return false;
    *symptom = (struct symptom){present, now_ns};
    if (!present)
        publish_event(decoder->out, now_ns, "info", "the lidar %s", recovered[ailment]);
    return present;
}

static void review_turn(struct decoder *decoder, bool sees, int64_t now_ns)
{
    double middle_deg = 0, dead_deg = blind_spots_widest_deg(&decoder->spots, &middle_deg);
    if (sets_in(decoder, ALL_ZERO, !sees, now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar's scans are all zero; uncover it, or start within 3 m of a wall");
    bool partly = sees && !decoder->symptoms[ALL_ZERO].told && dead_deg > 0;
    if (sets_in(decoder, DEAD_SECTOR, partly, now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar has a dead sector, %.0f degrees wide at a bearing of %.0f; clean "
                      "it, and clear cables out of its view",
                      dead_deg, remainder(middle_deg + decoder->settings->yaw_deg, 360));
}

static void review_stream(struct decoder *decoder, int64_t now_ns)
{
    const struct lds_stream *stream = &decoder->stream;
    double good = (double)(stream->good_bytes - decoder->counted_good);
    double lost = (double)(stream->lost_bytes - decoder->counted_lost);
    double rate_hz = rotor_rate_hz(&decoder->rotor);
    if (sets_in(decoder, CORRUPT, lost > MAX_LOST_SHARE * (good + lost), now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "%.0f %% of the lidar's data is lost to corrupt bytes (%lld bad checksums so "
                      "far); check its cable and the power supply",
                      100 * lost / (good + lost), (long long)stream->bad_checksums);
    if (sets_in(decoder, TOO_SLOW, rate_hz > 0 && rate_hz < stream->model->least_rate_hz, now_ns))
        publish_event(decoder->out, now_ns, "warning",
                      "the lidar turns at only %.1f Hz, and an %s should reach %.0f or more; check "
                      "its belt and the power supply",
                      rate_hz, stream->model->label, stream->model->least_rate_hz);
    decoder->counted_ns = now_ns;
    decoder->counted_good = stream->good_bytes;
    decoder->counted_lost = stream->lost_bytes;
}

/* A turn that says nothing is held back: the robot then stops, and the map stays as it is. */
static void publish_turn(struct decoder *decoder, int64_t now_ns)
{
    const struct lidar_settings *settings = decoder->settings;
    struct pose mount = {settings->x_m, settings->y_m, radians(settings->yaw_deg)};
    int64_t stamp_ns = decoder->rotor.end_ns;
    bool sees =
        blind_spots_mark(&decoder->spots, &decoder->turn, stamp_ns, &decoder->odometry, mount);
    review_turn(decoder, sees, now_ns);
    if (sees)
        turn_publish(&decoder->turn, stamp_ns, settings, decoder->out);
}

void decoder_take(struct decoder *decoder, const struct lidar_bytes_message *bytes,
                  int64_t stamp_ns)
{
    const struct lds_model *model = lds_model_named(bytes->model);
    if (!model)
        return;
    if (model != decoder->stream.model) {
        decoder->stream = (struct lds_stream){model};
        decoder->counted_good = decoder->counted_lost = 0;
        decoder->counted_ns = stamp_ns;
        rotor_restart(&decoder->rotor);
    }
    struct byte_array data = bytes->data;
    struct lds_packet packet;
    while (lds_stream_next(&decoder->stream, &data.at, &data.count, &packet))
        if (rotor_add(&decoder->rotor, model, &packet, stamp_ns, &decoder->turn))
            publish_turn(decoder, stamp_ns);
    if (seconds(stamp_ns - decoder->counted_ns) >= COUNTING_S)
        review_stream(decoder, stamp_ns);
}

void decoder_free(struct decoder *decoder)
{
    free(decoder->rotor.samples.at);
    free(decoder->turn.beams.at);
}
