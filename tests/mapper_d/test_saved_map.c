#include "common/map/state_bytes.h"
#include "common/util/random.h"
#include "mapper_d/storage/saved_map.h"
#include "mapper_d/storage/state_publisher.h"
#include "tests/support/scripted_drive.h"
#include "tools/lib/mapfile/state_file.h"
#include "tools/lib/results/loaded_map.h"

#include "tests/support/unit.h"

#include <sys/mman.h>
#include <unistd.h>

struct receiver {
    struct saved_map saved;
    struct state_store store;
    int64_t seq;
    size_t bytes;
    int warnings, requests;
};

static void count_replies(void *receiver, const struct message *message)
{
    ((struct receiver *)receiver)->warnings += message->topic == TOPIC_EVENT;
    ((struct receiver *)receiver)->requests += message->topic == TOPIC_RESEND;
}

static void receive(void *argument, const struct message *message)
{
    struct receiver *receiver = argument;
    struct publisher replies = {count_replies, receiver, "test"};
    struct message numbered = *message;
    numbered.seq = ++receiver->seq;
    receiver->bytes += message->state.data.count;
    state_store_apply(&receiver->store, &numbered, &replies);
    saved_map_receive(&receiver->saved, &numbered, &replies);
}

static void receiver_free(struct receiver *receiver)
{
    saved_map_free(&receiver->saved);
    state_store_free(&receiver->store);
}

static struct loaded_map short_run(void)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){7, 3, {{3, 0, 3.4, 0.6}}, {1, 1.5, 0}});
    struct loaded_map map = {0};
    scripted_drive_go(drive, 6, 1.5);
    scripted_drive_finish(drive);
    drive->run_state.map = map_copy(&drive->metrics.map);
    loaded_map_from_run(&map, &drive->run_state);
    scripted_drive_free(drive);
    return map;
}

TEST(a_state_that_is_read_and_published_again_is_the_same_and_then_costs_nothing)
{
    struct loaded_map map = short_run();
    struct receiver first = {0}, second = {0};
    loaded_map_send(&map, &(struct publisher){receive, &first});
    const struct saved_map *saved = &first.saved;
    assert_true(saved->graph.nodes.count > 2 && saved->keyframes.list.count > 10);
    assert_true(saved->grid.known_cells > 5000 && saved->base.known_cells == 0);
    struct slam_state *slam = xcalloc(1, sizeof *slam);
    slam->slam.graph = saved->graph;
    slam->builder.keyframes = saved->keyframes;
    slam->builder.active.drawn_poses = saved->drawn_poses;
    struct state_publisher publisher = {0};
    state_publisher_send(&publisher, slam, 0, &(struct publisher){receive, &second});
    struct state_records was = state_store_kinds(&map.records, 0, STATE_GRID - 1);
    assert_int_equal(second.store.records.count, was.count);
    for (size_t i = 0; i < was.count; i++) {
        assert_int_equal(second.store.records.at[i].size, was.at[i].size);
        assert_memory_equal(second.store.records.at[i].data, was.at[i].data, was.at[i].size);
    }
    second.bytes = 0;
    slam->builder.keyframes.list.at++; /* as if the first were pruned */
    slam->builder.keyframes.list.count--;
    state_publisher_send(&publisher, slam, 0, &(struct publisher){receive, &second});
    assert_int_equal(second.bytes, 0);
    assert_int_equal(second.store.records.count, was.count - 1);
    state_publisher_reset(&publisher);
    free(slam);
    receiver_free(&first);
    receiver_free(&second);
    loaded_map_free(&map);
}

TEST(a_malformed_graph_is_left_out_and_the_grid_is_kept)
{
    struct loaded_map map = short_run();
    struct state_records graph = state_store_kinds(&map.records, 0, STATE_GRID - 1);
    struct random random = random_seeded(1, "damage");
    int refused = 0;
    for (size_t round = 0; round < 200; round++) {
        struct state_record *record = &graph.at[round % graph.count], before = *record;
        uint8_t *byte = record->data + random_below(&random, record->size < 64 ? record->size : 64);
        uint8_t flip = round % 2 ? 0x7f : 0;
        *byte ^= flip;
        record->size -= flip == 0;
        struct receiver receiver = {0};
        loaded_map_send(&map, &(struct publisher){receive, &receiver});
        const struct saved_map *saved = &receiver.saved;
        assert_true(flip || receiver.warnings == 1);
        assert_int_equal(saved->graph.nodes.count == 0, receiver.warnings);
        assert_true(saved->grid.known_cells > 5000);
        for (size_t i = 0; i < saved->graph.edges.count; i++)
            assert_true(saved->graph.edges.at[i].to < saved->graph.nodes.count);
        refused += flip && receiver.warnings;
        receiver_free(&receiver);
        *byte ^= flip;
        *record = before;
    }
    assert_true(refused > 0); /* most changed bytes leave a valid number */
    loaded_map_free(&map);
}

TEST(an_update_counts_only_when_all_of_it_has_arrived)
{
    static uint8_t large[STATE_MAX_RECORD_BYTES];
    struct state_record records[] = {{1, large, sizeof large}, {2, large, 1}, {3, large, 1}};
    struct receiver receiver = {0};
    struct publisher out = {receive, &receiver};
    state_records_send((struct state_records){records, 2}, true, 0, &out);
    assert_int_equal(receiver.seq, 2);
    assert_int_equal(receiver.store.records.count, 2);
    receiver.seq++; /* a message is lost */
    state_records_send((struct state_records){records + 2, 1}, false, 0, &out);
    assert_int_equal(receiver.store.records.count, 2);
    assert_int_equal(receiver.requests, 1);
    state_records_send((struct state_records){records + 2, 1}, true, 0, &out);
    assert_true(receiver.store.in_sync && receiver.store.records.count == 1);
    receiver_free(&receiver);
}

static void decode_graph(const struct scripted_drive *drive, struct receiver *receiver)
{
    state_records_send(drive->run_state.resume.graph.records, true, 0,
                       &(struct publisher){receive, receiver});
}

TEST(a_restarted_mapper_closes_a_loop_with_the_graph_from_before)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        12,
        9,
        {{1.6, 1.6, 10.4, 7.4}, {4, 0, 4.4, 0.3}, {11.7, 4, 12, 4.4}, {7, 8.7, 7.4, 9}},
        {0.8, 0.8, 0}});
    scripted_drive_go(drive, 11.2, 0.8);
    scripted_drive_go(drive, 11.2, 8.2);
    struct receiver before = {0}, after = {0};
    decode_graph(drive, &before);
    scripted_drive_restart(drive);
    scripted_drive_go(drive, 0.8, 8.2);
    scripted_drive_go(drive, 0.8, 0.8);
    scripted_drive_go(drive, 5, 0.8);
    scripted_drive_finish(drive);
    decode_graph(drive, &after);
    const struct pose_graph *graph = &after.saved.graph;
    size_t old_nodes = before.saved.graph.nodes.count, loops = 0;
    for (size_t i = 0; i < graph->edges.count; i++)
        loops += graph->edges.at[i].from < old_nodes / 2 && graph->edges.at[i].to > old_nodes;
    assert_true(old_nodes > 4 && loops > 0);
    assert_int_equal(after.saved.base.known_cells, 0);
    assert_null(scripted_drive_warning(drive, "mapper_restarted"));
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.002);
    assert_near(drive->pose.x, drive->body.pose.x, 0.05);
    assert_near(drive->pose.y, drive->body.pose.y, 0.05);
    receiver_free(&before);
    receiver_free(&after);
    scripted_drive_free(drive);
}

static bool reads(const char *content, size_t size, struct error *error)
{
    int file = memfd_create("state", 0);
    assert_int_equal(write(file, content, size), size);
    char *path = xformat("/proc/self/fd/%d", file);
    struct state_store store = {0};
    bool ok = state_file_read(&store, path, error);
    assert_int_equal(store.records.count > 0, ok);
    state_store_free(&store);
    free(path);
    close(file);
    return ok;
}

TEST(every_cut_and_every_changed_byte_of_the_file_is_noticed)
{
    struct map grid;
    assert_true(map_create(&grid, 0.05, (struct box){0, 0, 4, 4}));
    grid.log_odds[box_index(grid.box, (struct cell){1, 2})] = -64;
    grid.known_cells = 1;
    struct state_store store = {0};
    state_put_grid(&store, STATE_GRID, &grid);
    char *content;
    size_t size;
    FILE *out = open_memstream(&content, &size);
    state_file_write(&store, out);
    fclose(out);
    struct error error;
    assert_true(reads(content, size, &error));
    for (size_t i = 0; i < size; i++) {
        assert_false(reads(content, i, &error));
        assert_mentions(error.text, "is cut short");
        content[i] ^= 1;
        assert_false(reads(content, size, &error));
        assert_null(strstr(error.text, "upgrade"));
        content[i] ^= 1;
    }
    free(content);
    state_store_free(&store);
    map_free(&grid);
}

RUN_TESTS(
    cmocka_unit_test(a_state_that_is_read_and_published_again_is_the_same_and_then_costs_nothing),
    cmocka_unit_test(a_malformed_graph_is_left_out_and_the_grid_is_kept),
    cmocka_unit_test(an_update_counts_only_when_all_of_it_has_arrived),
    cmocka_unit_test(a_restarted_mapper_closes_a_loop_with_the_graph_from_before),
    cmocka_unit_test(every_cut_and_every_changed_byte_of_the_file_is_noticed))
