#include "support/support.h"

SCRATCH_SUITE(scheduling);

#define INSIDE "WARPSPEED_PLUGIN_PATH=\"$BUILD/lib/warpspeed\" \"$BUILD\"/tests/"

Test(scheduling, a_growing_upsert_is_shared_out_once_and_an_update_never)
{
    expect_output("\"$BUILD/tests/scheduling\" \"$BUILD/lib/warpspeed/ws_double_meta.so\"",
                  "2 growths; scheduled 1, cut 1, offered 1\n"
                  "updates at capacity: 0 growths; scheduled 0\n");
}

Test(scheduling, a_machine_of_128_cores_in_two_nodes)
{
    expect_output("mkdir -p sys/devices/system && cd sys/devices/system &&"
                  " mkdir -p cpu node/node0 node/node2 node/node3 && echo 0-127 >cpu/present &&"
                  " cd node && echo 0,2-3 >online && echo 0-31,64-95 >node0/cpulist &&"
                  " echo 32-63,96-127 >node2/cpulist && echo >node3/cpulist",
                  "");
    expect_output(
        INSIDE "large_machine .",
        "lines of readers 128, of writers 128, of the size 128; size 128; numbers right 128\n"
        "large: nodes 0x5\n"
        "small: nodes 0\n"
        "one thread: nodes 0\n"
        "cores of one node: nodes 0\n"
        "a policy of its own: nodes 0\n"
        "the caller woke at most 2\n"
        "65536 keys: 64 shares; helpers 63 0 1; the limit was 2\n"
        "hot keys: 1 share each, from different keys\n");
}

Test(scheduling, the_measure_of_serial_stages_has_a_row_for_each_call)
{
    write_text("s.fa", ">a\nACGT\n");
    expect_output(INSIDE "serial_shares 50000 8 s.fa s.fa | grep -c '% | [1-8]'", "10\n");
}
