/* A table's metadata, and version 2 of the snapshot format, which holds it. */
#include <zlib.h>

#include "support/support.h"

#define ON_CPU (&(ws_config){.backend = WS_BACKEND_CPU})
#define FIXTURE SOURCE_DIR "/tests/frozen/snapshot-v2/table.ws"

static const char fixtures_metadata[] = "squares\0and their complements";
enum { FIXTURE_BYTES = 24 + 8 + 32 + 100 * 16 + 4 };

SCRATCH_SUITE(metadata);

static void expect_metadata(ws_table *table, const void *expected, size_t expected_bytes)
{
    const void *metadata;
    size_t bytes;
    must(ws_get_metadata(table, &metadata, &bytes));
    EXPECT_EQ(bytes, expected_bytes);
    EXPECT(bytes ? memcmp(metadata, expected, bytes) == 0 : metadata == NULL);
}

static int version_of(const char *path)
{
    unsigned char start[9];
    EXPECT_EQ(read_bytes(path, start, sizeof start), sizeof start);
    return start[8];
}

Test(metadata, any_length_is_saved_and_none_gives_version_1)
{
    static const size_t lengths[] = {1, 7, 8, 9, WS_MAX_METADATA_BYTES, 0};
    key_set set = key_set_make(1, 0, 70000);
    ws_table *table = must_exist(ws_open(NULL, ON_CPU));
    expect_inserts(table, set);
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        must(ws_set_metadata(table, set.keys, lengths[i]));
        must(ws_save(table, "t.ws"));
        EXPECT_EQ(version_of("t.ws"), lengths[i] ? 2 : 1);
        ws_close(table);
        table = must_exist(ws_load("t.ws", NULL, ON_CPU));
        expect_metadata(table, set.keys, lengths[i]);
        expect_present(table, set);
    }
    must(ws_set_metadata(table, "kept", 4));
    EXPECT_ERROR(ws_set_metadata(table, set.keys, WS_MAX_METADATA_BYTES + 1), WS_ERR_INVALID,
                 "the limit is 65536");
    EXPECT_ERROR(ws_set_metadata(table, NULL, 1), WS_ERR_INVALID, "the metadata is NULL");
    EXPECT(ws_clear(table) == WS_OK && ws_rehash(table, 0) == WS_OK);
    expect_metadata(table, "kept", 4);
    key_set_free(set);
    ws_close(table);
}

Test(metadata, version_2_file_opens_whole)
{
    key_set set = key_set_make(0, 0, 100);
    for (uint64_t i = 0; i < set.count; i++) {
        set.keys[i] = i * i;
        set.values[i] = ~i;
    }
    ws_table *table = must_exist(ws_load(FIXTURE, NULL, ON_CPU));
    expect_present(table, set);
    expect_size(table, set.count);
    expect_metadata(table, fixtures_metadata, sizeof fixtures_metadata - 1);
    key_set_free(set);
    ws_close(table);
}

Test(metadata, the_layout_is_the_documented_one)
{
    unsigned char file[48];
    ws_table *table = must_exist(ws_open(NULL, ON_CPU));
    must(ws_set_metadata(table, "abc", 3));
    must(ws_save(table, "t.ws"));
    EXPECT_EQ(read_bytes("t.ws", file, sizeof file), 40);
    uint32_t checksum = (uint32_t)crc32(0, (const Bytef *)"\3\0\0\0\0\0\0\0abc\0\0\0\0\0", 16);
    cr_assert_arr_eq(file + 24, "\3\0\0\0", 4);
    cr_assert_arr_eq(file + 28, &checksum, 4);
    cr_assert_arr_eq(file + 32, "abc\0\0\0\0\0", 8);
    ws_close(table);
}

Test(metadata, every_cut_and_every_flipped_byte_is_refused)
{
    unsigned char file[FIXTURE_BYTES + 1];
    EXPECT_EQ(read_bytes(FIXTURE, file, sizeof file), FIXTURE_BYTES);
    for (size_t i = 1; i < FIXTURE_BYTES; i++) {
        write_bytes("cut.ws", file, i);
        EXPECT_NULL(ws_load("cut.ws", "p2", ON_CPU), WS_ERR_FORMAT, "the snapshot is cut off");
        file[i] ^= 0x10;
        write_bytes("flipped.ws", file, FIXTURE_BYTES);
        file[i] ^= 0x10;
        EXPECT_NULL(ws_load("flipped.ws", "p2", ON_CPU), WS_ERR_FORMAT, "flipped.ws: ");
    }
}
