/* warpspeed check. Only child processes load the plugin, so its crashes and hangs are results. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/progress.h"
#include "tools/warpspeed/check/support.h"
#include "tools/warpspeed/commands.h"

enum { OPTION_TIMEOUT = FIRST_OWN_OPTION, OPTION_SEED, EXIT_UNAVAILABLE = 77, EXIT_HELD = 78 };

typedef enum outcome { HELD, FAILED, UNAVAILABLE, HUNG } outcome;

static const struct option long_options[] = {{"timeout", required_argument, NULL, OPTION_TIMEOUT},
                                             {"seed", required_argument, NULL, OPTION_SEED},
                                             {"backend", required_argument, NULL, OPTION_BACKEND},
                                             USUAL_OPTIONS_AND_END};

static const command_syntax syntax = {
    "usage: warpspeed check [OPTION]... NAME|FILE.so\n"
    "Runs the conformance suite on a design, on each back end that it and this machine have.\n\n"
    "  --backend NAME    only cpu, or only cuda\n"
    "  --timeout N       seconds allowed for each behaviour (default 60)\n"
    "  --seed N          of the keys and the tables (default 1)\n",
    ":h", long_options};

typedef struct behaviour {
    const char *name;
    void (*run)(const subject *s);
    unsigned needs;
} behaviour;

static const behaviour behaviours[] = {
#define ROW(name, needs) {#name, name, needs},
    BEHAVIOURS(ROW)
#undef ROW
};

__attribute__((noreturn)) static void leave_child(const char *message, int status)
{
    printf("      %s\n", message);
    fflush(stdout);
    _exit(status);
}

void behaviour_failed(const char *message)
{
    leave_child(message, EXIT_FAILURE);
}

static void opens(const subject *s)
{
    ws_table *table =
        try_to_open(s, &(ws_config){.flags = EVERY_PROMISE, .capacity = 1, .backend = s->backend});
    if (!table) {
        bool is_missing = ws_last_status() == WS_ERR_UNSUPPORTED ||
                          (ws_last_status() == WS_ERR_DEVICE && ws_device_count() == 0);
        leave_child(ws_last_error(), is_missing ? EXIT_UNAVAILABLE : EXIT_FAILURE);
    }
    ws_close(table);
}

static outcome await_child(pid_t child, uint64_t timeout)
{
    int status = 0;
    double deadline = seconds_now() + (double)timeout;
    while (waitpid(child, &status, WNOHANG) == 0) {
        if (seconds_now() > deadline) {
            kill(child, SIGKILL);
            waitpid(child, &status, 0);
            printf("      it hung: no answer in %d s\n", (int)timeout);
            return HUNG;
        }
        usleep(2000);
    }
    if (WIFSIGNALED(status)) {
        printf("      it crashed: %s\n", strsignal(WTERMSIG(status)));
        return FAILED;
    }
    return WEXITSTATUS(status) == EXIT_HELD          ? HELD
           : WEXITSTATUS(status) == EXIT_UNAVAILABLE ? UNAVAILABLE
                                                     : FAILED;
}

static outcome run_in_child(const subject *s, const behaviour *b, uint64_t timeout)
{
    static const char *const words[] = {"ok", "FAIL", "skip", "FAIL"};
    fflush(stdout);
    pid_t child = fork();
    if (child < 0)
        die("cannot start a process: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        const char *unmet = b->needs ? unmet_need(b->needs, limits_of(s), s->backend) : NULL;
        if (unmet)
            leave_child(unmet, EXIT_UNAVAILABLE);
        b->run(s);
        _exit(EXIT_HELD); /* not 0, which a plugin that calls exit() might give */
    }
    outcome result = await_child(child, timeout);
    printf("%-5s %-4s %s\n", words[result], s->backend == WS_BACKEND_CPU ? "cpu" : "cuda", b->name);
    return result;
}

/* Stops at a hang, since the rest would each take as long. */
static void check_backend(const subject *s, uint64_t timeout, unsigned *tally)
{
    outcome result = run_in_child(s, &(behaviour){"opens", opens, NEEDS_NOTHING}, timeout);
    tally[result]++;
    bool is_open = result == HELD;
    for (size_t i = 0; is_open && result != HUNG && i < sizeof behaviours / sizeof *behaviours;
         i++) {
        result = run_in_child(s, &behaviours[i], timeout);
        tally[result]++;
    }
}

int check_command(int argc, char **argv)
{
    table_options options = {0};
    subject s = {.seed = 1};
    uint64_t timeout = 60;
    for (int option; (option = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (option == OPTION_TIMEOUT)
            timeout = whole_option("--timeout", optarg, 1, 1000000);
        else
            s.seed = whole_option("--seed", optarg, 1, UINT64_MAX);
    }
    if (optind != argc - 1)
        die_of_usage("check takes one design or plugin file");
    s.design = argv[optind];
    const char *suffix = strrchr(s.design, '.');
    s.is_file = strchr(s.design, '/') || (suffix && strcmp(suffix, ".so") == 0);

    unsigned tally[HUNG + 1] = {0};
    signal(SIGCHLD, SIG_DFL);
    for (s.backend = WS_BACKEND_CPU; s.backend <= WS_BACKEND_CUDA; s.backend++)
        if (options.config.backend == WS_BACKEND_AUTO || options.config.backend == s.backend)
            check_backend(&s, timeout, tally);
    unsigned failures = tally[FAILED] + tally[HUNG];
    printf("%s: %u held, %u broken%s\n", s.design, tally[HELD], failures,
           tally[HELD] + failures ? "" : "; no back end could run it");
    finish_output();
    return failures == 0 && tally[HELD] > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
