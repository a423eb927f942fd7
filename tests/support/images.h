/* The tests' kernels, as the two arguments of ws_link(). */
#ifndef WS_TESTS_IMAGES_H
#define WS_TESTS_IMAGES_H

#include <stddef.h>

extern const char test_image[], test_image_end[];
extern const char history_image[], history_image_end[];
extern const char order_image[], order_image_end[];
extern const char refusal_image[], refusal_image_end[];
extern const char unresolved_image[], unresolved_image_end[];

#if HAS_KERNELS
#define IMAGE(name) name, (size_t)(name##_end - (name))
#else
#define IMAGE(name) NULL, 0
#endif

#endif
