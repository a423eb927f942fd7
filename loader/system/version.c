#include "loader/system/version.h"

#include <string.h>

#include "loader/error.h"

enum { LARGEST_STRUCT = 4096 };

#define TEXT_OF(number) #number
#define VERSION_TEXT(major, minor, patch) TEXT_OF(major) "." TEXT_OF(minor) "." TEXT_OF(patch)

const char *ws_version(void)
{
    return VERSION_TEXT(WS_VERSION_MAJOR, WS_VERSION_MINOR, WS_VERSION_PATCH);
}

ws_status copy_sized(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *type)
{
    uint32_t stated;
    memcpy(&stated, theirs, sizeof stated);
    size_t size = stated ? stated : first_size; /* as left by = {0} */
    if (size < first_size || size > LARGEST_STRUCT)
        return fail(WS_ERR_INVALID,
                    "%s.size is %zu, which no version has; start from its _INIT macro", type, size);
    for (size_t i = our_size; i < size; i++)
        if (((const char *)theirs)[i] != 0)
            return fail(WS_ERR_UNSUPPORTED, "%s sets a field that is newer than this library, %s",
                        type, ws_version());
    memset(ours, 0, our_size);
    memcpy(ours, theirs, size < our_size ? size : our_size);
    return WS_OK;
}
