/* Joins visits to orders on the customer's id, a page of matches at a time. */
#include <stdio.h>
#include <warpspeed/warpspeed.h>

enum { ORDERS = 5, VISITS = 4, PAGE = 3 };

int main(int argc, char **argv)
{
    const uint64_t order_customers[ORDERS] = {17, 42, 17, 8, 17};
    const char *const order_items[ORDERS] = {"tea", "jam", "bread", "salt", "milk"};
    const uint64_t visit_customers[VISITS] = {42, 99, 17, 42};
    const char *const visit_days[VISITS] = {"Monday", "Monday", "Tuesday", "Friday"};

    ws_index *orders = ws_index_build(argc > 1 ? argv[1] : NULL, NULL, ORDERS, order_customers);
    ws_status status = orders ? WS_OK : ws_last_status();
    ws_join_cursor cursor = {0, 0};
    for (size_t count = 1; status == WS_OK && count > 0;) {
        uint64_t visit_rows[PAGE], order_rows[PAGE];
        status = ws_index_join(orders, VISITS, visit_customers, &cursor, PAGE, visit_rows,
                               order_rows, &count);
        for (size_t i = 0; i < count; i++)
            printf("%s: %s\n", visit_days[visit_rows[i]], order_items[order_rows[i]]);
    }
    if (status != WS_OK)
        fprintf(stderr, "%s\n", ws_last_error());
    ws_index_close(orders);
    return status != WS_OK;
}
