/* A plugin for qemu-arm. For each tick of the controller it prints "tick INSTRUCTIONS", and before that
   "slow CALLER ROUTINE" for each call of a library routine that divides or works in 128 bits. */
#include <regex.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Version 1 of qemu's plugin interface, as in qemu 7.2. Debian ships no header for it. */
int qemu_plugin_version = 1;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, void *));
void qemu_plugin_register_vcpu_tb_exec_cb(void *stretch, void (*ran)(unsigned, void *), int flags, void *data);
size_t qemu_plugin_tb_n_insns(const void *stretch);
void *qemu_plugin_tb_get_insn(const void *stretch, size_t place);
uint64_t qemu_plugin_tb_vaddr(const void *stretch);
const char *qemu_plugin_insn_symbol(const void *instruction);

/* Code that runs straight through. */
typedef struct { size_t instructions; const char *function; int begins_tick, is_slow; } Stretch;

static regex_t slow_routine;

static void ran(unsigned cpu, void *data) {
    static const Stretch *last;
    static unsigned long ticks, instructions;
    const Stretch *stretch = data;
    if (stretch->begins_tick) {
        if (ticks++) fprintf(stderr, "tick %lu\n", instructions);
        instructions = 0;
    }
    if (ticks && stretch->is_slow && !last->is_slow) fprintf(stderr, "slow %s %s\n", last->function, stretch->function);
    instructions += stretch->instructions;
    last = stretch;
}

static void translated(uint64_t id, void *code) {
    static uint64_t tick;
    const char *function = qemu_plugin_insn_symbol(qemu_plugin_tb_get_insn(code, 0)) ?: "?";
    /* The first code of a function to run is its entry. */
    if (!tick && strstr(function, "Controller4tick17")) tick = qemu_plugin_tb_vaddr(code);
    Stretch *stretch = malloc(sizeof *stretch);
    *stretch = (Stretch){qemu_plugin_tb_n_insns(code), function, qemu_plugin_tb_vaddr(code) == tick,
                         regexec(&slow_routine, function, 0, NULL, 0) == 0};
    qemu_plugin_register_vcpu_tb_exec_cb(code, ran, 0, stretch);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    return regcomp(&slow_routine, "__aeabi_u?[il]div|__u?(div|mod|divmod)[sdt]i[34]|__mulo?[dt]i[34]|__[a-z]+ti3|div_rem",
                   REG_EXTENDED | REG_NOSUB);
}
