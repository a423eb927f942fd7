#include "support/support.h"

TestSuite(scheduling, .timeout = 300);

Test(scheduling, a_growing_upsert_is_shared_out_once)
{
    expect_output("\"$BUILD/tests/scheduling\" \"$BUILD/lib/warpspeed/ws_double_meta.so\"",
                  "2 growths; scheduled 1, cut 1, offered 1\n");
}
