/* Counts the words of standard input, and prints each count in order of first appearance. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <warpspeed/warpspeed.h>

enum { BATCH = 4096, LONGEST = 255 };

static void require(bool has_worked)
{
    if (has_worked)
        return;
    fprintf(stderr, "%s\n", ws_last_status() == WS_OK ? "out of memory" : ws_last_error());
    exit(1);
}

/* In Arrow's layout: word i is the bytes from offsets[i] to offsets[i + 1]. */
static ws_key_column read_words(void)
{
    static char text[BATCH * LONGEST + 1];
    static int32_t offsets[BATCH + 1];
    ws_key_column words = {sizeof words, WS_KEY_STRINGS, .data = text, .offsets = offsets};
    while (words.length < BATCH && scanf("%255s", text + words.data_bytes) == 1) {
        words.data_bytes += strlen(text + words.data_bytes);
        offsets[++words.length] = (int32_t)words.data_bytes;
    }
    return words;
}

int main(int argc, char **argv)
{
    ws_config on_cpu = {sizeof on_cpu, .backend = WS_BACKEND_CPU};
    ws_dictionary_config shape = {sizeof shape, 1, .types = &(ws_type){WS_TYPE_STRING}};
    ws_dictionary *seen = ws_dictionary_open(argc > 1 ? argv[1] : NULL, &on_cpu, &shape);
    require(seen);

    uint64_t rows[BATCH], known = 0, *counts = NULL; /* which has an entry for each row */
    for (ws_key_column words; (words = read_words()).length > 0;) {
        ws_keys keys = {sizeof keys, 1, .columns = &words};
        require(ws_dictionary_insert(seen, &keys, rows, NULL) == WS_OK);
        uint64_t *grown = realloc(counts, ws_dictionary_size(seen) * sizeof *counts);
        require(grown);
        counts = grown;
        memset(counts + known, 0, (ws_dictionary_size(seen) - known) * sizeof *counts);
        known = ws_dictionary_size(seen);
        for (uint64_t i = 0; i < words.length; i++)
            counts[rows[i]]++;
    }

    ws_key_copy *all = ws_dictionary_keys(seen, 0, NULL);
    require(all);
    const ws_key_column *words = all->keys.columns;
    const int64_t *offsets = words->offsets;
    for (uint64_t row = 0; row < known; row++)
        printf("%" PRIu64 " %.*s\n", counts[row], (int)(offsets[row + 1] - offsets[row]),
               (const char *)words->data + offsets[row]);
    ws_key_copy_free(all);
    ws_dictionary_close(seen);
    free(counts);
    return 0;
}
