/* Columns of keys of any shape, as a dictionary reads them. The layouts are Apache Arrow's, so a
 * column points at buffers that you already have. On CUDA each buffer may be in host or device
 * memory; the structs themselves are always in host memory. */
#ifndef WARPSPEED_KEY_COLUMNS_H
#define WARPSPEED_KEY_COLUMNS_H

#include "columns.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WS_MAX_KEY_COLUMNS 1024
#define WS_MAX_STRING_BYTES (UINT64_C(1) << 26)

typedef enum ws_key_format {
    /* Numbers of `type`, `stride` bytes apart in `data`. */
    WS_KEY_NUMBERS = 0,
    /* Strings of `width` bytes each, `stride` bytes apart in `data`. */
    WS_KEY_FIXED_STRINGS = 1,
    /* String i is the bytes of `data` from offsets[i] to offsets[i + 1]. These are int32_t's. */
    WS_KEY_STRINGS = 2,
    /* The same, with offsets that are int64_t's. */
    WS_KEY_LARGE_STRINGS = 3,
    /* `data` has Arrow's 16-byte views, and those of long strings point into `buffers`. */
    WS_KEY_STRING_VIEWS = 4,
    /* Integers as in WS_KEY_NUMBERS, each of which is a position in the column `words`. */
    WS_KEY_CODES = 5,
    /* Only nulls, with no buffers. */
    WS_KEY_NULLS = 6
} ws_key_format;

typedef struct ws_key_buffer {
    const void *data;
    uint64_t bytes;
} ws_key_buffer;

/* Set the fields that your format names, and leave the rest 0. A string is any bytes. */
typedef struct ws_key_column {
    uint32_t size;
    ws_key_format format;
    ws_type type;
    uint32_t width;
    uint64_t length; /* in entries */
    const void *data;
    int64_t stride;      /* 0 if the entries lie side by side */
    const void *offsets; /* there are `length` + 1 */
    uint64_t data_bytes; /* which no offset may pass */
    const ws_key_buffer *buffers;
    uint64_t buffer_count;
    const struct ws_key_column *words; /* it has neither codes nor a `next` */
    /* NULL, or a bit for each entry, lowest first, that is 0 for a null. Entry 0 has the bit
     * `validity_offset`. */
    const uint8_t *validity;
    uint64_t validity_offset;
    const struct ws_key_column *next; /* NULL, or the entries that follow, in any format */
} ws_key_column;
#define WS_KEY_COLUMN_INIT WS_SIZED_INIT(ws_key_column)

/* Key i is entry i of every column. The columns are equally long. */
typedef struct ws_keys {
    uint32_t size;
    uint32_t column_count;
    const ws_key_column *columns;
    /* NULL, or a byte for each key. A key whose byte is not 0 is skipped: it gets WS_NO_ROW. */
    const uint8_t *skipped;
    /* Whether a key that has a null is skipped too. If not, a column's nulls are all equal. */
    bool skips_nulls;
    /* Whether a bad key may be refused after the keys before it have taken effect. That spares the
     * CPU a pass over them all. */
    bool may_stop_partway;
    uint8_t reserved[6];
} ws_keys;
#define WS_KEYS_INIT WS_SIZED_INIT(ws_keys)

#ifdef __cplusplus
}
#endif
#endif
