#include "tools/common/byte_source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/cli.h"
#include "tools/common/codecs.h"

/* There is room for a BGZF block and the start of the next. */
enum { STORED_BYTES = 1 << 17, MAGIC_BYTES = 16 };

struct byte_source {
    const char *name;
    int fd;
    const codec *codec; /* NULL if the file is plain */
    void *member;       /* the decoder, within one */
    bool is_at_end, is_in_bgzf, member_has_data;
    uint64_t bytes_read;
    char fault[FAULT_BYTES];
    byte_span unread;
    unsigned char stored[STORED_BYTES];
};

__attribute__((format(printf, 2, 3))) static void stop(byte_source *source, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!source->fault[0])
        vsnprintf(source->fault, sizeof source->fault, format, arguments);
    va_end(arguments);
}

/* Until `least` bytes are unread, or the file ends. Returns whether there are any. */
static bool fetch(byte_source *source, size_t least)
{
    byte_span *unread = &source->unread;
    while (unread->left < least && !source->is_at_end) {
        unread->at = memmove(source->stored, unread->at, unread->left);
        ssize_t got = read(source->fd, unread->at + unread->left, STORED_BYTES - unread->left);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            stop(source, "%s", strerror(errno));
        source->is_at_end = got <= 0;
        unread->left += got > 0 ? (size_t)got : 0;
        source->bytes_read += got > 0 ? (size_t)got : 0;
    }
    return unread->left > 0;
}

bool can_read_twice(const char *path)
{
    struct stat about;
    return strcmp(path, "-") != 0 && stat(path, &about) == 0 && S_ISREG(about.st_mode);
}

byte_source *byte_source_open(const char *path)
{
    bool is_stdin = strcmp(path, "-") == 0;
    int fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        die("%s: %s", path, strerror(errno));
    byte_source *source = allocate(1, sizeof *source);
    source->name = is_stdin ? "standard input" : path;
    source->fd = fd;
    source->unread.at = source->stored;
    fetch(source, MAGIC_BYTES);
    source->codec = codec_of(source->unread);
    return source;
}

void byte_source_close(byte_source *source)
{
    if (source->member)
        source->codec->end(source->member);
    close(source->fd);
    free(source);
}

/* What follows a member is another, or zeros to the end. BGZF's last block is an empty one. */
static bool begin_member(byte_source *source)
{
    const codec *own = source->codec;
    bool was_padded = false;
    for (; fetch(source, MAGIC_BYTES) && source->unread.at[0] == 0; was_padded = true)
        skip_bytes(&source->unread, 1);
    bool is_bgzf = starts_bgzf_block(source->unread);
    if (source->unread.left > 0 &&
        (!own->starts(source->unread) || (was_padded && !own->pads_between_members)))
        stop(source, "the %s data is followed by something else", own->name);
    if (source->is_in_bgzf && source->member_has_data && !is_bgzf)
        stop(source, "the BGZF data is cut off: it has no end marker");
    if (source->fault[0] || source->unread.left == 0)
        return false;
    source->is_in_bgzf = is_bgzf;
    source->member_has_data = false;
    source->member = own->begin();
    return true;
}

static void decode_some(byte_source *source, byte_span *out)
{
    bool has_input = fetch(source, 1);
    size_t room = out->left;
    const char *name = source->codec->name;
    decoding result = source->codec->decode(source->member, &source->unread, out);
    source->member_has_data |= out->left < room;
    if (result == MEMBER_ENDED) {
        source->codec->end(source->member);
        source->member = NULL;
    } else if (result == NEEDS_TOO_MUCH) {
        stop(source,
             "the %s data needs more memory than there is, or than the limit of %d MiB; "
             "unpack it, and pipe it in as -",
             name, MOST_DECODER_MIB);
    } else if (result == IS_CORRUPT || (!has_input && out->left == room)) {
        stop(source, "the %s data is %s", name, result == IS_CORRUPT ? "corrupt" : "cut off");
    }
}

size_t read_decoded(byte_source *source, void *to, size_t room)
{
    byte_span out = {to, room};
    while (!source->codec && out.left > 0 && fetch(source, 1)) {
        size_t count = out.left < source->unread.left ? out.left : source->unread.left;
        memcpy(out.at, source->unread.at, count);
        skip_bytes(&out, count);
        skip_bytes(&source->unread, count);
    }
    while (source->codec && out.left > 0 && !source->fault[0] &&
           (source->member || begin_member(source)))
        decode_some(source, &out);
    return room - out.left;
}

bool pass_over_plain_bytes(byte_source *source, size_t count, file_place *place)
{
    struct stat about;
    if (source->codec || source->unread.left > 0 || source->is_at_end ||
        fstat(source->fd, &about) != 0 || !S_ISREG(about.st_mode))
        return false;
    off_t first = lseek(source->fd, 0, SEEK_CUR), end = first + (off_t)count;
    if (first < 0 || end > about.st_size || lseek(source->fd, end, SEEK_SET) != end)
        return false;
    *place = (file_place){source->fd, first};
    source->bytes_read += count;
    return true;
}

/* Its length as stored, or 0. A block with no other after it is left to read_decoded(), which looks
 * for the end marker. */
static size_t next_bgzf_block(byte_source *source)
{
    enum { LENGTH_AT = 16, SHORTEST = 28 };
    fetch(source, SHORTEST);
    if (source->member || source->unread.left < SHORTEST || !starts_bgzf_block(source->unread))
        return 0;
    size_t length = 1U + source->unread.at[LENGTH_AT] + 256U * source->unread.at[LENGTH_AT + 1];
    fetch(source, length + MAGIC_BYTES);
    if (length < SHORTEST || length > source->unread.left)
        return 0;
    byte_span after = source->unread;
    skip_bytes(&after, length);
    return starts_bgzf_block(after) ? length : 0;
}

size_t take_bgzf_blocks(byte_source *source, unsigned char *to, size_t room)
{
    size_t taken = 0, decoded = 0;
    for (size_t length; source->codec && !source->fault[0] && (length = next_bgzf_block(source));) {
        uint32_t promised; /* by the member's last four bytes */
        memcpy(&promised, source->unread.at + length - sizeof promised, sizeof promised);
        if (taken + length > room || (decoded += promised) > room)
            break;
        memcpy(to + taken, source->unread.at, length);
        skip_bytes(&source->unread, length);
        taken += length;
    }
    return taken;
}

const char *source_fault(const byte_source *source)
{
    return source->fault[0] ? source->fault : NULL;
}

const char *source_name(const byte_source *source)
{
    return source->name;
}

uint64_t stored_bytes_read(const byte_source *source)
{
    return source->bytes_read - source->unread.left;
}
