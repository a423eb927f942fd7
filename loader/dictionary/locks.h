/* Taking a dictionary's two locks, as dictionary.h describes. A call that returns false has failed
 * the workspace, and holds nothing. One that releases a lock first waits for the workspace's steps,
 * since the next holder may work on another stream. */
#ifndef WS_LOADER_DICTIONARY_LOCKS_H
#define WS_LOADER_DICTIONARY_LOCKS_H

#include "loader/dictionary/dictionary.h"

void start_locks(ws_dictionary *d);
void restart_locks_after_fork(table_companion *of_dictionary);

bool begin_writing(ws_dictionary *d, workspace *w);
void end_writing(ws_dictionary *d, workspace *w);

/* For the writer: runs `change` with readers shut out, and forks held off. */
void change_contents(ws_dictionary *d, workspace *w, void (*change)(void *context), void *context);

/* For the writer, before it queries the table. */
void refresh_table_if_stale(ws_dictionary *d, workspace *w);

bool begin_reading(ws_dictionary *d, workspace *w);
void end_reading(ws_dictionary *d, workspace *w);

#endif
