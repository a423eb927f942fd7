/* A plugin that is kept with no table open may have another copied over it. That would change, or
 * take away, pages that dlclose() and exit() go on to run. */
#ifndef WS_LOADER_REGISTRY_MAPPING_H
#define WS_LOADER_REGISTRY_MAPPING_H

/* Gives the loaded library private copies of its pages. Returns an anchor, which keeps the number
 * of its file from being given to another while it is loaded; NULL if the system does not allow it.
 */
void *detach_from_file(void *handle, int fd);
void release_anchor(void *anchor);

#endif
