/* The codec for a gzip member. It inflates with ISA-L if that is installed, and else with zlib. */
#ifndef WS_COMMON_GZIP_H
#define WS_COMMON_GZIP_H

#include "tools/common/codecs.h"

void *gzip_begin(void);
decoding gzip_decode(void *state, byte_span *in, byte_span *out);
void gzip_end(void *state);

#endif
