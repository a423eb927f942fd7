/* Saved dictionaries: the frozen sample, and files that are damaged. */
#include "dictionary/model.h"
#include "support/support.h"

SCRATCH_SUITE(saved_dictionaries);

#define FROZEN SOURCE_DIR "/tests/frozen/dictionary-v1/cache.wsd"

static const ws_config on_cpu = {sizeof on_cpu, .backend = WS_BACKEND_CPU};

/* The calls that made the frozen sample. */
static modelled make_sample(void)
{
    ws_dictionary_config shape = config_of_shape(STRING_AND_NUMBERS);
    shape.max_size = 8;
    shape.evict = WS_EVICT_LFU;
    modelled m = model_of(ws_dictionary_open(NULL, &on_cpu, &shape), STRING_AND_NUMBERS, 99);
    must(model_insert(&m, (uint64_t[]){0, 5, 6, 7, 5, 90, 4, 40, 41, 0, 0}, 11));
    must(model_insert(&m, (uint64_t[]){60, 7}, 2));
    must(model_erase(&m, (uint64_t[]){4, 41}, 2));
    must(ws_set_metadata(ws_dictionary_table(m.d), "a note", 6));
    return m;
}

TEST_EACH(saved_dictionaries, the_frozen_sample_opens_whole_and_evicts_in_its_order,
          ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    modelled m = make_sample();
    const void *metadata;
    size_t bytes;
    ws_dictionary_close(m.d);
    m.d = must_exist(ws_dictionary_load(FROZEN, s.design,
                                        &(ws_config){sizeof(ws_config), .backend = s.backend}));
    must(ws_get_metadata(ws_dictionary_table(m.d), &metadata, &bytes));
    EXPECT(bytes == 6 && memcmp(metadata, "a note", 6) == 0);
    expect_as_modelled(&m);
    for (uint64_t number = 10; number < 26; number += 2)
        must(model_insert(&m, (uint64_t[]){number, number + 1}, 2));
    model_free(&m);
}

Test(saved_dictionaries, the_writer_gives_the_frozen_bytes)
{
    modelled m = make_sample();
    must(ws_dictionary_save(m.d, "now.wsd"));
    expect_output("cmp now.wsd '" FROZEN "' && ls", "now.wsd\n");
    model_free(&m);
}

Test(saved_dictionaries, every_cut_and_every_changed_byte_is_refused)
{
    unsigned char bytes[4096];
    size_t size = read_bytes(FROZEN, bytes, sizeof bytes - 1);
    for (size_t at = 1; at < size; at++) {
        write_bytes("bad", bytes, at);
        EXPECT_NULL(ws_dictionary_load("bad", NULL, &on_cpu), WS_ERR_FORMAT, "cut off");
        bytes[at] ^= (unsigned char)(1 << at % 8);
        write_bytes("bad", bytes, size);
        EXPECT_NULL(ws_dictionary_load("bad", NULL, &on_cpu), WS_ERR_FORMAT,
                    at < 8              ? "not a WarpSpeed dictionary"
                    : at > 8 && at < 16 ? "upgrade it"
                                        : "bad: the dictionary is");
        bytes[at] ^= (unsigned char)(1 << at % 8);
    }
    write_bytes("bad", bytes, size + 1);
    EXPECT_NULL(ws_dictionary_load("bad", NULL, &on_cpu), WS_ERR_FORMAT, "bytes after its end");
    write_text("bad", "");
    EXPECT_NULL(ws_dictionary_load("bad", NULL, &on_cpu), WS_ERR_FORMAT, "empty");
    EXPECT_NULL(ws_dictionary_load("none", NULL, &on_cpu), WS_ERR_IO, "none");
    EXPECT_NULL(ws_dictionary_load(FROZEN, "flat", &on_cpu), WS_ERR_UNSUPPORTED,
                "a cache must erase");
}

static bool stop_now(void *unused)
{
    (void)unused;
    return true;
}

Test(saved_dictionaries, a_save_that_fails_leaves_the_old_file)
{
    modelled m = make_sample();
    write_text("kept", "old\n");
    ws_set_interrupt(stop_now, NULL);
    EXPECT_EQ(ws_dictionary_save(m.d, "kept"), WS_ERR_INTERRUPTED);
    ws_set_interrupt(NULL, NULL);
    expect_output("ls -A; cat kept", "kept\nold\n");
    EXPECT_ERROR(ws_dictionary_save(m.d, "."), WS_ERR_IO, "cannot save .");
    EXPECT_ERROR(ws_dictionary_save(m.d, "no/folder"), WS_ERR_IO, "cannot save no/folder");
    expect_as_modelled(&m);
    model_free(&m);
}
