#include "support/support.h"

TestSuite(scheduling, .timeout = 300);

Test(scheduling, a_growing_upsert_is_shared_out_once_and_an_update_never)
{
    expect_output("\"$BUILD/tests/scheduling\" \"$BUILD/lib/warpspeed/ws_double_meta.so\"",
                  "2 growths; scheduled 1, cut 1, offered 1\n"
                  "updates at capacity: 0 growths; scheduled 0\n");
}
