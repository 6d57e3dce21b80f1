#include "lidar_d/lds.h"

const struct lds_model LDS_MODELS[] = {
#define MODEL(name, label, protocol, ...) {name, label, &(protocol), __VA_ARGS__},
#include "lidar_d/models.def"
#undef MODEL
};
const size_t LDS_MODEL_COUNT = sizeof LDS_MODELS / sizeof *LDS_MODELS;

struct lds_sample lds_sample_at(double head_deg, double shift_rad, double range_mm)
{
    return (struct lds_sample){fmod(head_deg, 360), wrap_angle(shift_rad - radians(head_deg)),
                               range_mm / 1000};
}

double lds_span_deg(double first_deg, double last_deg)
{
    return fmod(last_deg - first_deg + 720, 360);
}

const struct lds_model *lds_model_named(const char *name)
{
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        if (strcmp(name, LDS_MODELS[i].name) == 0)
            return &LDS_MODELS[i];
    return NULL;
}

/* After a bad checksum the search advances by only one byte, because a real packet may start inside
 * a false one. */
static bool extract_packet(struct lds_stream *stream, struct lds_packet *packet)
{
    struct rx_buffer *buffer = &stream->buffer;
    const struct lds_protocol *protocol = stream->model->protocol;
    size_t start = 0, found = 0;
    while (!found && start + LDS_HEAD_BYTES <= buffer->count) {
        size_t size = protocol->packet_size(buffer->at + start);
        if (start + size > buffer->count)
            break;
        packet->scan_rate_hz = 0;
        packet->is_of_other_model = false;
        if (size && protocol->decode(buffer->at + start, packet)) {
            found = size;
        } else {
            stream->bad_checksums += size > 0;
            start++;
        }
    }
    stream->packets += found > 0;
    stream->good_bytes += (int64_t)found;
    stream->lost_bytes += (int64_t)start;
    rx_buffer_drop(buffer, start + found);
    return found;
}

bool lds_stream_next(struct lds_stream *stream, const uint8_t **bytes, size_t *count,
                     struct lds_packet *packet)
{
    while (!extract_packet(stream, packet)) {
        if (!*count)
            return false;
        size_t taken = rx_buffer_add(&stream->buffer, *bytes, *count);
        *bytes += taken;
        *count -= taken;
    }
    return true;
}
