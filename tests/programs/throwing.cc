// throwing DESIGN: exceptions pass through every kind of callback, and leave nothing held.
#include <cstdio>
#include <cstdlib>
#include <unistd.h>
#include <warpspeed/warpspeed.h>

namespace
{

void require(bool holds, const char *what)
{
    if (!holds) {
        std::printf("%s: %s\n", what, ws_last_error());
        std::exit(1);
    }
}

template <typename Call>
void expect_throw(Call call)
{
    bool was_caught = false;
    try {
        call();
    } catch (int) {
        was_caught = true;
    }
    require(was_caught, "nothing was thrown");
}

ws_action change_and_throw(void *, uint64_t, uint64_t *value, bool)
{
    *value = 99;
    throw 1;
}

ws_action throw_from_within(void *other, uint64_t key, uint64_t *, bool)
{
    ws_upsert_with(static_cast<ws_table *>(other), key, change_and_throw, nullptr);
    return WS_ACTION_STORE;
}

ws_action catch_and_store(void *other, uint64_t key, uint64_t *value, bool)
{
    expect_throw([&] { throw_from_within(other, key, value, false); });
    *value = 3;
    return WS_ACTION_STORE;
}

void throw_under_locks(const char *design, uint32_t flags)
{
    ws_config config = WS_CONFIG_INIT;
    config.backend = WS_BACKEND_CPU;
    config.capacity = 100;
    config.flags = flags;
    ws_table *table = ws_open(design, &config), *other = ws_open(design, &config);
    require(table && other && ws_upsert(table, 1, 7, WS_MERGE_ADD) == WS_INSERTED, "opening");
    // More often than there are slots, since each absent key is given one before its callback.
    for (uint64_t key = 0; key < 5000; key++) {
        expect_throw([&] { ws_upsert_with(table, key, change_and_throw, nullptr); });
        expect_throw([&] { ws_upsert_with(table, key, throw_from_within, other); });
    }
    uint64_t value = 0;
    require(ws_query(table, 1, &value) == WS_OK && value == 7 && ws_size(table) == 1, "unchanged");
    for (uint64_t key = 2; key <= 100; key++)
        require(ws_upsert_with(table, key, catch_and_store, other) == WS_INSERTED &&
                    ws_upsert(other, key, 1, WS_MERGE_ADD) == WS_INSERTED,
                "filling");
    require(ws_reserve(table, 1000) == WS_OK && ws_size(table) == 100, "growing");
    ws_close(table);
    ws_close(other);
}

} // namespace

int main(int argc, char **argv)
{
    require(argc == 2, "usage");
    alarm(100);
    throw_under_locks(argv[1], 0);
    throw_under_locks(argv[1], WS_FLAG_GROW);
    ws_table *table = ws_open(argv[1], nullptr);
    double seconds = 0;
    // More often than contexts can be stacked in the simulator.
    for (int i = 0; i < 40; i++) {
        expect_throw([&] {
            ws_time(
                table, nullptr, [](void *) -> ws_status { throw 1; }, nullptr, &seconds);
        });
        expect_throw([] { ws_list_designs([](void *, const ws_design *) { throw 1; }, nullptr); });
    }
    require(ws_upsert(table, 1, 1, WS_MERGE_ADD) == WS_INSERTED, "after timing");
    ws_close(table);
    std::puts("unharmed");
}
