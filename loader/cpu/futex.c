#include "loader/cpu/futex.h"

#include <errno.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

bool futex_wait(uint32_t *word, uint32_t seen, unsigned seconds)
{
    struct timespec longest = {seconds, 0};
    return syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, seen, &longest) == 0 || errno != ETIMEDOUT;
}

void futex_wake(uint32_t *word, unsigned most)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, most);
}
