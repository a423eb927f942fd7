/* One line on standard error, rewritten in place, if that is a terminal. */
#ifndef WS_COMMON_PROGRESS_H
#define WS_COMMON_PROGRESS_H

__attribute__((format(printf, 1, 2))) void progress(const char *format, ...);
void progress_end(void);

double seconds_now(void);

#endif
