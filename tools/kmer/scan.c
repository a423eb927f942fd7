/* Each thread claims a segment, parses it, and visits its k-mers, so reading overlaps counting. A
 * thread that finds every open file being claimed from opens the next. So files that can each be
 * decoded only in turn are decoded side by side. */
#include "tools/kmer/scan.h"

#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/progress.h"
#include "tools/common/threads.h"
#include "tools/kmer/parsing.h"
#include "tools/kmer/source.h"

/* A file stays open until those before it are finished. */
enum { MOST_OPEN_FILES = 128 };

typedef struct input {
    byte_source *bytes;
    file_parser parser;
    bool is_in_use, is_all_claimed;    /* the first while a thread opens it or claims from it */
    uint64_t claimed, parsed, tallied; /* segments */
    uint64_t bytes_claimed;
    letter_tally letters;
    pthread_cond_t turn;
} input;

typedef struct scan {
    const kmer_options *options;
    bool is_trial;
    kmers_visitor visit;
    void *context;
    uint64_t total_bytes;
    pthread_mutex_t mutex; /* for the rest, and for the inputs but their bytes and parsers */
    pthread_cond_t input_is_free;
    input *inputs;
    size_t first_open, end_of_open;
    uint64_t kmers, bytes_claimed;
    bool is_stopped;
} scan;

/* What one thread works with. */
typedef struct scanner {
    scan *shared;
    size_t waiting; /* keys */
    uint64_t keys[SCANNED_AT_ONCE];
    parsed_segment segment;
} scanner;

/* This and the next two are for the holder of the mutex. NULL once all is claimed. */
static input *take_input(scan *s)
{
    char *const *paths = s->options->files.items;
    while (!s->is_stopped) {
        bool has_next = s->end_of_open < s->options->files.count, has_more = has_next;
        bool may_open = has_next && s->end_of_open - s->first_open < MOST_OPEN_FILES;
        for (size_t i = s->first_open; i < s->end_of_open; i++) {
            if (s->inputs[i].is_all_claimed)
                continue;
            if (!s->inputs[i].is_in_use)
                return &s->inputs[i];
            has_more = true;
            /* A pipe that is named twice must be read to its end first. */
            may_open = may_open && strcmp(paths[i], paths[s->end_of_open]) != 0;
        }
        if (may_open) {
            pthread_cond_init(&s->inputs[s->end_of_open].turn, NULL);
            return &s->inputs[s->end_of_open++];
        }
        if (!has_more)
            break;
        pthread_cond_wait(&s->input_is_free, &s->mutex);
    }
    return NULL;
}

static void close_first_input(scan *s)
{
    input *in = &s->inputs[s->first_open++];
    line_reader_close(in->parser.reader.lines);
    byte_source_close(in->bytes);
    pthread_cond_destroy(&in->turn);
}

/* In the order of the files, so that their warnings are. */
static void close_finished_inputs(scan *s)
{
    while (s->first_open < s->end_of_open) {
        const input *in = &s->inputs[s->first_open];
        if (!in->is_all_claimed || in->tallied < in->claimed)
            return;
        if (!s->is_trial)
            warn_of_odd_file(s->options, in->parser.reader.lines, in->letters);
        close_first_input(s);
        pthread_cond_broadcast(&s->input_is_free);
    }
}

/* Returns the segment's input, or NULL at the end. */
static input *claim(scan *s, segment *claimed, uint64_t *number)
{
    pthread_mutex_lock(&s->mutex);
    input *in = take_input(s);
    if (in)
        in->is_in_use = true;
    pthread_mutex_unlock(&s->mutex);
    if (!in)
        return NULL;
    if (!in->bytes) {
        in->bytes = byte_source_open(s->options->files.items[in - s->inputs]);
        in->parser.reader.lines = line_reader_to_feed(source_name(in->bytes));
        in->parser.window = empty_window(s->options);
    }
    claim_segment(in->bytes, claimed);
    pthread_mutex_lock(&s->mutex);
    *number = in->claimed++;
    s->bytes_claimed += stored_bytes_read(in->bytes) - in->bytes_claimed;
    in->bytes_claimed = stored_bytes_read(in->bytes);
    in->is_in_use = false;
    in->is_all_claimed = claimed->is_last;
    (claimed->is_last ? pthread_cond_broadcast : pthread_cond_signal)(&s->input_is_free);
    pthread_mutex_unlock(&s->mutex);
    return in;
}

static void parse(scan *s, input *in, parsed_segment *own, uint64_t number)
{
    parse_ahead(own, number == 0);
    pthread_mutex_lock(&s->mutex);
    while (in->parsed != number)
        pthread_cond_wait(&in->turn, &s->mutex);
    pthread_mutex_unlock(&s->mutex);
    parse_in_turn(&in->parser, own);
    pthread_mutex_lock(&s->mutex);
    in->parsed++;
    pthread_cond_broadcast(&in->turn);
    pthread_mutex_unlock(&s->mutex);

    letter_tally letters = {0};
    for (size_t i = 0; !s->is_trial && i < TEXTS_OF_A_SEGMENT; i++)
        tally_letters(&letters, own->texts[i].text, own->texts[i].length);
    pthread_mutex_lock(&s->mutex);
    add_tally(&in->letters, letters);
    in->tallied++;
    close_finished_inputs(s);
    pthread_mutex_unlock(&s->mutex);
}

static void visit_waiting(scanner *own)
{
    scan *s = own->shared;
    bool goes_on = own->waiting == 0 || s->visit(s->context, own->keys, own->waiting);
    pthread_mutex_lock(&s->mutex);
    s->kmers += own->waiting;
    if (s->is_trial)
        progress("sizing the table: %.1f million k-mers", (double)s->kmers / 1e6);
    else
        show_share_counted(s->kmers, s->bytes_claimed, s->total_bytes);
    if (!goes_on) {
        s->is_stopped = true;
        pthread_cond_broadcast(&s->input_is_free);
    }
    pthread_mutex_unlock(&s->mutex);
    own->waiting = 0;
}

static void take_kmers(scanner *own, bases_text bases)
{
    for (size_t done = 0, length; done < bases.length; done += length) {
        size_t room = SCANNED_AT_ONCE - own->waiting;
        length = bases.length - done < room ? bases.length - done : room;
        own->waiting +=
            slide_window(&own->segment.window, bases.text + done, length, own->keys + own->waiting);
        if (own->waiting == SCANNED_AT_ONCE)
            visit_waiting(own);
    }
}

static void scan_segments(void *context, unsigned thread)
{
    (void)thread;
    uint32_t limit = ws_limit_threads(1);
    scanner *own = allocate(1, sizeof *own);
    own->shared = context;
    uint64_t number;
    for (input *in; (in = claim(context, &own->segment.raw, &number));) {
        fill_segment(&own->segment.raw);
        parse(context, in, &own->segment, number);
        for (size_t i = 0; i < TEXTS_OF_A_SEGMENT; i++)
            take_kmers(own, own->segment.texts[i]);
    }
    visit_waiting(own);
    free(own);
    ws_limit_threads(limit);
}

/* As many as the table has, unless the input is too short for them. */
static unsigned threads_for(const kmer_options *options, uint64_t bytes)
{
    enum { BYTES_A_THREAD = 1 << 14 };
    char path[PATH_MAX];
    ws_config config = WS_CONFIG_INIT;
    must(ws_resolve_design(options->table.design, &options->table.config, &config, path,
                           sizeof path));
    uint64_t most = config.threads ? config.threads : ws_cpu_count(),
             useful = 1 + bytes / BYTES_A_THREAD;
    return (unsigned)(bytes > 0 && useful < most ? useful : most);
}

uint64_t scan_kmers(const kmer_options *options, bool is_trial, kmers_visitor visit, void *context)
{
    if (options->files.count == 0)
        return 0;
    scan s = {options,
              is_trial,
              visit,
              context,
              size_of_files(options->files),
              PTHREAD_MUTEX_INITIALIZER,
              PTHREAD_COND_INITIALIZER,
              .inputs = allocate(options->files.count, sizeof *s.inputs)};
    run_on_threads(threads_for(options, s.total_bytes), scan_segments, &s);
    while (s.first_open < s.end_of_open)
        close_first_input(&s);
    free(s.inputs);
    return s.kmers;
}
