/* The subcommands of `warpspeed`. Each takes the arguments from its own name on. */
#ifndef WS_TOOLS_COMMANDS_H
#define WS_TOOLS_COMMANDS_H

int list_command(int argc, char **argv);
int check_command(int argc, char **argv);
int bench_command(int argc, char **argv);

#endif
