#include "tools/common/segments.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tools/common/gzip.h"

static void end_with_fault(segment *s, const char *fault)
{
    snprintf(s->fault, sizeof s->fault, "%s", fault);
    s->is_last = true;
}

void claim_segment(byte_source *source, segment *claimed)
{
    claimed->length = 0;
    claimed->is_last = false;
    claimed->fault[0] = '\0';
    claimed->is_unread = pass_over_plain_bytes(source, SEGMENT_BYTES, &claimed->place);
    claimed->stored_length = take_bgzf_blocks(source, claimed->stored, SEGMENT_BYTES);
    if (claimed->is_unread || claimed->stored_length > 0)
        return;
    claimed->length = read_decoded(source, claimed->bytes, SEGMENT_BYTES);
    claimed->is_last = claimed->length < SEGMENT_BYTES;
    if (source_fault(source))
        end_with_fault(claimed, source_fault(source));
}

static void read_in_place(segment *s)
{
    while (s->length < SEGMENT_BYTES && !s->is_last) {
        ssize_t got = pread(s->place.fd, s->bytes + s->length, SEGMENT_BYTES - s->length,
                            s->place.offset + (off_t)s->length);
        if (got > 0)
            s->length += (size_t)got;
        else if (got == 0 || errno != EINTR)
            end_with_fault(s,
                           got < 0 ? strerror(errno) : "the file was cut short while it was read");
    }
}

static void decode_blocks(segment *s)
{
    /* The spare byte lets a decoder see the end of data that fills the segment. */
    byte_span in = {s->stored, s->stored_length},
              out = {(unsigned char *)s->bytes, SEGMENT_BYTES + 1};
    while (in.left > 0 && !s->is_last) {
        void *member = gzip_begin();
        if (gzip_decode(member, &in, &out) == MEMBER_ENDED && out.left > 0)
            s->length = SEGMENT_BYTES + 1 - out.left;
        else
            end_with_fault(s, "the gzip data is corrupt");
        gzip_end(member);
    }
}

void fill_segment(segment *claimed)
{
    if (claimed->is_unread)
        read_in_place(claimed);
    else
        decode_blocks(claimed);
    memset(claimed->bytes + claimed->length, 0, SEGMENT_PADDING);
}
