/* WS_TEST_DESIGN narrows a run to one design. */
#ifndef WS_TESTS_CHOSEN_DESIGN_H
#define WS_TESTS_CHOSEN_DESIGN_H

#include <stdbool.h>
#include <stdlib.h>
#include <strings.h>

/* NULL if every design is to be tested. */
static inline const char *chosen_design(void)
{
    const char *name = getenv("WS_TEST_DESIGN");
    return name && *name ? name : NULL;
}

static inline bool is_left_out(const char *design)
{
    return chosen_design() && strcasecmp(design, chosen_design()) != 0;
}

#endif
