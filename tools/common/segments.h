/* A byte source in segments, for several threads. They claim segments one at a time, and that is
 * quick for a plain file or for BGZF, whose segments they then fill at the same time. Any other
 * source is read or decoded as it is claimed. */
#ifndef WS_COMMON_SEGMENTS_H
#define WS_COMMON_SEGMENTS_H

#include "tools/common/byte_source.h"

#ifndef SEGMENT_BITS /* the fuzzer makes them short */
#define SEGMENT_BITS 18
#endif

enum { SEGMENT_BYTES = 1 << SEGMENT_BITS, SEGMENT_PADDING = 32 };

typedef struct segment {
    size_t length;
    bool is_last;
    char fault[FAULT_BYTES]; /* why the source ends here; or empty */
    /* What is left for fill_segment(): */
    bool is_unread;
    file_place place;
    size_t stored_length;
    unsigned char stored[SEGMENT_BYTES];
    char bytes[SEGMENT_BYTES + SEGMENT_PADDING]; /* with that many zeros after the length */
} segment;

void claim_segment(byte_source *source, segment *claimed);

/* The source must still be open. */
void fill_segment(segment *claimed);

#endif
