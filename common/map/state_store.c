#include "common/map/state_store.h"

#include <assert.h>
#include <string.h>

static void records_free(struct state_records *records)
{
    for (size_t i = 0; i < records->count; i++)
        free(records->at[i].data);
    free(records->at);
    *records = (struct state_records){0};
}

void state_store_free(struct state_store *store)
{
    records_free(&store->records);
    records_free(&store->pending);
    *store = (struct state_store){0};
}

/* The index of the first record whose key is not below `key`. */
static size_t lower_bound(const struct state_records *records, int64_t key)
{
    size_t low = 0, high = records->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (records->at[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void state_store_put(struct state_store *store, int64_t key, const void *data, size_t size)
{
    struct state_records *records = &store->records;
    size_t i = lower_bound(records, key);
    if (i < records->count && records->at[i].key == key) {
        free(records->at[i].data);
        for (size_t j = i + 1; j < records->count; j++)
            records->at[j - 1] = records->at[j];
        records->count--;
    }
    if (size == 0)
        return;
    LIST_ADD(records, (struct state_record){0});
    for (size_t j = records->count - 1; j > i; j--)
        records->at[j] = records->at[j - 1];
    records->at[i] = (struct state_record){key, xmemdup(data, size, 1), size};
}

void state_store_put_all(struct state_store *store, struct state_records records)
{
    for (size_t i = 0; i < records.count; i++)
        state_store_put(store, records.at[i].key, records.at[i].data, records.at[i].size);
}

struct state_records state_store_kinds(const struct state_store *store, int first, int last)
{
    size_t begin = lower_bound(&store->records, state_key((enum state_kind)first, 0));
    size_t end = lower_bound(&store->records, state_key((enum state_kind)(last + 1), 0));
    return (struct state_records){begin < end ? store->records.at + begin : NULL, end - begin};
}

static bool add_pending(struct state_store *store, const struct state_message *update)
{
    size_t offset = 0;
    for (size_t i = 0; i < update->keys.count; i++) {
        int64_t size = update->sizes.at[i];
        if (size < 0 || (uint64_t)size > update->data.count - offset)
            return false;
        uint8_t *data = size ? xmemdup(update->data.at + offset, (size_t)size, 1) : NULL;
        LIST_ADD(&store->pending, (struct state_record){update->keys.at[i], data, (size_t)size});
        offset += (size_t)size;
    }
    return offset == update->data.count;
}

bool state_store_apply(struct state_store *store, const struct message *message,
                       const struct publisher *out)
{
    const struct state_message *update = &message->state;
    if (update->reset) {
        records_free(&store->pending);
        store->pending_reset = true;
    }
    bool follows = update->reset || (store->in_sync && message->seq == store->seq + 1);
    store->in_sync = follows && add_pending(store, update);
    store->seq = message->seq;
    if (!store->in_sync && !update->more && out)
        publish(out, &(struct message){TOPIC_RESEND, message->stamp_ns,
                                       .resend = {"a reader missed a part", .state = true}});
    if (!store->in_sync || update->more)
        return false;
    if (store->pending_reset)
        records_free(&store->records);
    store->pending_reset = false;
    state_store_put_all(store, store->pending);
    records_free(&store->pending);
    return true;
}

/* How many of the records fit into one message, and their total size. */
static size_t count_fitting(const struct state_record *records, size_t count, size_t *bytes)
{
    size_t n = 0;
    for (*bytes = 0; n < count && n < MESSAGE_MAX_ITEMS; *bytes += records[n++].size) {
        assert(records[n].size <= STATE_MAX_RECORD_BYTES);
        if (*bytes + records[n].size > STATE_MAX_RECORD_BYTES)
            break;
    }
    return n;
}

void state_records_send(struct state_records records, bool reset, int64_t stamp_ns,
                        const struct publisher *out)
{
    for (size_t first = 0, count, bytes; first < records.count; first += count) {
        const struct state_record *part = records.at + first;
        count = count_fitting(part, records.count - first, &bytes);
        int64_t *numbers = xcalloc(2 * count, sizeof *numbers);
        uint8_t *data = xcalloc(bytes, 1);
        for (size_t i = 0, offset = 0; i < count; offset += part[i++].size) {
            numbers[i] = part[i].key;
            numbers[count + i] = (int64_t)part[i].size;
            if (part[i].size)
                memcpy(data + offset, part[i].data, part[i].size);
        }
        struct state_message update = {reset && first == 0,
                                       first + count < records.count,
                                       {numbers, count},
                                       {numbers + count, count},
                                       {data, bytes}};
        publish(out, &(struct message){TOPIC_STATE, stamp_ns, .state = update});
        free(numbers);
        free(data);
    }
}
