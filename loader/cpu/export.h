/* A page of an export, on the calling thread. */
#ifndef WS_LOADER_CPU_EXPORT_H
#define WS_LOADER_CPU_EXPORT_H

#include "loader/backend.h"

ws_status cpu_export_page(attachment *at, const ws_view *view, export_page *page);

#endif
