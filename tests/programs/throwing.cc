// throwing DESIGN: exceptions pass through every kind of callback, and leave nothing held.
#include <cstdio>
#include <cstdlib>
#include <dirent.h>
#include <malloc.h>
#include <pthread.h>
#include <unistd.h>
#include <vector>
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

int asks_until_throw;

bool throw_at_last_ask(void *)
{
    if (--asks_until_throw == 0)
        throw 1;
    return false;
}

// What a call could leave behind: memory, and open files.
size_t resources_in_use()
{
    size_t count = mallinfo2().uordblks;
    DIR *files = opendir("/proc/self/fd");
    while (files && readdir(files))
        count += size_t{1} << 40;
    if (files)
        closedir(files);
    return count;
}

// Has should_stop throw at its first ask, then its second, and so on until the call gets through.
template <typename Call>
void throw_at_each_ask(const char *what, Call call)
{
    enum { MALLOC_CACHES = 4096 };
    require(call(), what); // which makes whatever the library keeps between calls
    for (int ask = 1;; ask++) {
        size_t before = resources_in_use();
        bool has_worked = false;
        asks_until_throw = ask;
        ws_set_interrupt(throw_at_last_ask, nullptr);
        try {
            has_worked = call();
        } catch (int) {
            require(asks_until_throw == 0, what);
        }
        ws_set_interrupt(nullptr, nullptr);
        int cancellation = PTHREAD_CANCEL_DISABLE;
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &cancellation);
        require(cancellation == PTHREAD_CANCEL_ENABLE, "cancellation was left disabled");
        require(resources_in_use() <= before + MALLOC_CACHES, "something leaked");
        if (asks_until_throw > 0)
            return require(has_worked && ask > 1, what);
    }
}

void throw_from_should_stop(const char *design)
{
    const size_t n = 1000;
    std::vector<uint64_t> keys(n), first(2 * n), second(2 * n);
    for (size_t i = 0; i < n; i++)
        keys[i] = i / 2;
    ws_config config = WS_CONFIG_INIT;
    config.backend = WS_BACKEND_CPU;
    config.capacity = n;
    config.flags = WS_FLAG_INSERT_ONLY;
    ws_table *table = ws_open(design, &config);
    ws_index *index = ws_index_build(design, &config, n, keys.data());
    size_t count = 0;
    throw_at_each_ask("grouping", [&] {
        return ws_clear(table) == WS_OK &&
               ws_group_batch(table, n, keys.data(), nullptr, WS_TYPE_U64, WS_AGGREGATE_COUNT,
                              first.data(), second.data(), &count) == WS_OK &&
               count == n / 2;
    });
    throw_at_each_ask("saving", [&] { return ws_save(table, "thrown.ws") == WS_OK; });
    throw_at_each_ask("loading", [&] {
        ws_table *loaded = ws_load("thrown.ws", design, &config);
        ws_close(loaded);
        return loaded != nullptr;
    });
    throw_at_each_ask("building", [&] {
        ws_index *built = ws_index_build(design, &config, n, keys.data());
        ws_index_close(built);
        return built != nullptr;
    });
    throw_at_each_ask("counting", [&] {
        return ws_index_count(index, n, keys.data(), first.data(), nullptr) == WS_OK;
    });
    throw_at_each_ask("joining", [&] {
        ws_join_cursor cursor = {0, 0};
        return ws_index_join(index, n, keys.data(), &cursor, 2 * n, first.data(), second.data(),
                             &count) == WS_OK &&
               count == 2 * n;
    });
    throw_at_each_ask("converting", [&] {
        return ws_convert(table, n, {keys.data(), 8, WS_TYPE_U64}, {first.data(), 8, WS_TYPE_F64},
                          nullptr) == WS_OK;
    });
    ws_index_close(index);
    ws_close(table);
}

} // namespace

int main(int argc, char **argv)
{
    require(argc == 2, "usage");
    alarm(100);
    throw_under_locks(argv[1], 0);
    throw_under_locks(argv[1], WS_FLAG_GROW);
    throw_from_should_stop(argv[1]);
    ws_table *table = ws_open(argv[1], nullptr);
    double seconds = 0;
    // More often than contexts can be stacked in the simulator.
    for (int i = 0; i < 40; i++) {
        expect_throw([&] {
            ws_time(
                table, nullptr, [](void *) -> ws_status { throw 1; }, nullptr, &seconds);
        });
        expect_throw([&] {
            ws_with_device(
                table, [](void *) -> ws_status { throw 1; }, nullptr);
        });
        expect_throw([] { ws_list_designs([](void *, const ws_design *) { throw 1; }, nullptr); });
    }
    require(ws_upsert(table, 1, 1, WS_MERGE_ADD) == WS_INSERTED, "after timing");
    ws_close(table);
    std::puts("unharmed");
}
