/* libFuzzer's entry to the reader that WS_FUZZ_READER names. A reader exits at a fault, so the
 * linker wraps exit(), and what takes resources, to come back here and give those up. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/cache/trace.h"
#include "tools/common/byte_source.h"
#include "tools/common/fields.h"
#include "tools/common/file_kinds.h"
#include "tools/contract/tensor.h"
#include "tools/kmer/saved_counts.h"
#include "tools/kmer/scan.h"
#include "tools/kmer/source.h"
#include "tools/warpspeed/bench/workload.h"

enum { BATCH = 1024, MOST_BATCHES = 64, MOST_HELD = 1024 };

typedef struct held {
    void *things[MOST_HELD];
    size_t count;
} held;

static held memory, sources, dictionaries;
static jmp_buf refusal;
static bool is_reading, must_not_refuse;

static void *hold(held *list, void *thing)
{
    if (is_reading && list->count == MOST_HELD)
        abort();
    if (is_reading && thing)
        list->things[list->count++] = thing;
    return thing;
}

static void *let_go(held *list, void *thing)
{
    for (size_t i = 0; is_reading && i < list->count; i++)
        if (list->things[i] == thing)
            list->things[i] = list->things[--list->count];
    return thing;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker gives these their names. */
#define WRAP(result, name, ...)                                                                    \
    result __real_##name(__VA_ARGS__);                                                             \
    result __wrap_##name(__VA_ARGS__);                                                             \
    result __wrap_##name(__VA_ARGS__)

WRAP(void, exit, int status)
{
    if (is_reading && must_not_refuse)
        abort();
    if (is_reading)
        longjmp(refusal, 1);
    __real_exit(status);
}

WRAP(void *, calloc, size_t count, size_t size)
{
    return hold(&memory, __real_calloc(count, size));
}

WRAP(void *, reallocarray, void *old, size_t count, size_t size)
{
    return hold(&memory, __real_reallocarray(let_go(&memory, old), count, size));
}

WRAP(void, free, void *old)
{
    __real_free(let_go(&memory, old));
}

WRAP(byte_source *, byte_source_open, const char *path)
{
    return hold(&sources, __real_byte_source_open(path));
}

WRAP(void, byte_source_close, byte_source *source)
{
    __real_byte_source_close(let_go(&sources, source));
}

WRAP(ws_dictionary *, ws_dictionary_open, const char *design, const ws_config *config,
     const ws_dictionary_config *shape)
{
    return hold(&dictionaries, __real_ws_dictionary_open(design, config, shape));
}

WRAP(void, ws_dictionary_close, ws_dictionary *dictionary)
{
    __real_ws_dictionary_close(let_go(&dictionaries, dictionary));
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* `choice` sets each one's options. */
static void read_tensor(char *path, unsigned choice)
{
    tensor t = tensor_read(path, choice % 3 < 2 ? choice % 3 : UNKNOWN);
    for (size_t i = 0; i < t.nonzeros * t.order; i++)
        if (t.indices[i] >= t.sizes[i % t.order])
            abort();
    tensor_free(&t);
}

static void read_sequences(char *path, unsigned choice)
{
    uint64_t keys[BATCH];
    kmer_options options = {.kind = {1 + choice % MOST_K, choice & 32}, .reads_rna = choice & 64};
    kmer_source source = kmer_source_open(&options, (text_list){&path, 1}, 0, 1 + choice % 3);
    source.takes_lists = choice & 128;
    for (unsigned i = 0; i < MOST_BATCHES && read_kmers(&source, keys, BATCH) > 0;)
        i++;
    kmer_source_close(&source);
}

static bool add_hashes(void *sum, const uint64_t *keys, size_t count)
{
    for (size_t i = 0; i < count; i++)
        *(uint64_t *)sum += nth_key(1, keys[i]);
    return true;
}

/* A file that one of the two ways of parsing takes, the other must take too, with the same k-mers.
 * Short segments would tell other kinds of file and encodings from too few bytes. */
static void read_segments(char *path, unsigned choice)
{
    uint64_t keys[BATCH], sums[2] = {0, 0};
    unsigned char start[2] = {0, 0};
    kmer_options options = {
        .table = {"double", {.threads = 1}}, .kind = {1 + choice % 8}, .files = {&path, 1}};
    byte_source *peek = byte_source_open(path);
    read_decoded(peek, start, sizeof start);
    byte_source_close(peek);
    bool must_agree = (start[0] == '>' || start[0] == '@') && start[1] != '\0';
    for (unsigned turn = 0; turn < 2; turn++, must_not_refuse = must_agree) {
        if ((turn ^ choice >> 3) & 1) {
            scan_kmers(&options, false, add_hashes, &sums[turn]);
            continue;
        }
        kmer_source source = kmer_source_open(&options, options.files, 0, 1);
        for (size_t count; (count = read_kmers(&source, keys, BATCH)) > 0;)
            add_hashes(&sums[turn], keys, count);
    }
    if (must_agree && sums[0] != sums[1])
        abort();
}

static void read_trace(char *path, unsigned choice)
{
    static const char *const columns[] = {NULL, "1", "3", "key"};
    static const char separators[] = {0, 0, 0, 0, ',', '\t', BLANKS, NO_SEPARATOR};
    uint64_t keys[BATCH];
    trace_options options = {columns[choice % 4], separators[choice / 4 % 8], choice / 32 % 3};
    trace t = trace_open(path, options, "double");
    for (unsigned i = 0; i < MOST_BATCHES && read_requests(&t, keys, BATCH) > 0;)
        i++;
    trace_close(&t);
}

static void read_workload(char *path, unsigned choice)
{
    workload w = workload_read(path);
    uint64_t records = 1 + choice;
    zipfian ages = zipfian_over(records);
    if (draw_record(&w, &ages, &(random_source){choice, 0}, 300, records) >= records)
        abort();
}

static void read_saved(char *path, unsigned choice)
{
    uint64_t keys[BATCH], counts[BATCH];
    counts_reader *reader = counts_reader_open(path, &(kmer_kind){0});
    for (unsigned i = 0; i < MOST_BATCHES && read_counts(reader, keys, counts, 1 + 4 * choice) > 0;)
        i++;
    counts_reader_close(reader);
}

static void (*chosen)(char *path, unsigned choice);
static int file;

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    static const struct {
        const char *name;
        void (*read)(char *path, unsigned choice);
    } readers[] = {{"tensor", read_tensor},     {"sequences", read_sequences},
                   {"segments", read_segments}, {"trace", read_trace},
                   {"workload", read_workload}, {"counts", read_saved}};
    const char *name = getenv("WS_FUZZ_READER");
    (void)argc;
    for (size_t i = 0; name && i < sizeof readers / sizeof *readers; i++)
        chosen = strcmp(name, readers[i].name) == 0 ? readers[i].read : chosen;
    if (!chosen || (file = memfd_create((*argv)[0], 0)) < 0)
        die("WS_FUZZ_READER must name a reader");
    static ws_table *keeps_plugin_loaded;
    keeps_plugin_loaded =
        ws_open("double", &(ws_config){.size = sizeof(ws_config), .backend = WS_BACKEND_CPU});
    return keeps_plugin_loaded == NULL;
}

/* The first byte is the choice of options, and the rest is the file. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    if (size == 0 || ftruncate(file, 0) != 0 || pwrite(file, data + 1, size - 1, 0) < 0)
        return 0;
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    holds_sequences((byte_span){(unsigned char *)data + 1, size - 1});
    is_reading = true;
    must_not_refuse = false;
    if (setjmp(refusal) == 0) {
        chosen(path, data[0]);
        if (memory.count + sources.count + dictionaries.count > 0)
            abort(); /* a leak */
    }
    while (sources.count > 0)
        __wrap_byte_source_close(sources.things[0]);
    while (dictionaries.count > 0)
        __wrap_ws_dictionary_close(dictionaries.things[0]);
    while (memory.count > 0)
        __wrap_free(memory.things[0]);
    is_reading = false;
    return 0;
}
