#include <warpspeed/warpspeed.h>

int main(void)
{
    ws_config cfg = WS_CONFIG_INIT;
    ws_table *table = ws_open("iceberg_meta", &cfg);
    bool works = table && ws_upsert(table, 1, 2, WS_MERGE_ADD) == WS_INSERTED;
    ws_close(table);
    return !works;
}
