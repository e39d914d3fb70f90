/* Runs the programs that arrive on standard input, each from many states, and writes out how each run ended.
   guest-runner.ts is the other end. Every run ends in a signal, whose handler never returns. */
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#define PAGE 4096
#define DATA ((uint64_t *)0x123fffff000)
#define DATA_SIZE (2 * PAGE)
#define CODE (DATA - PAGE)
#define CODE_SIZE (2 * PAGE)
#define SECONDS_PER_PROGRAM 20

struct registers {
  uint64_t gprs[16];
  uint8_t vrs[32][16];
  uint32_t access_registers[16], fpc, program_status;
};

struct outcome {
  struct registers registers;
  uint32_t signal, code;
  uint64_t address, pc, change_count;
  struct { uint64_t offset, value; } changes[DATA_SIZE / 8];
};

struct program { uint32_t states_size, modifies_itself; uint64_t code[CODE_SIZE / 8]; };
struct state { struct registers registers; uint64_t patch_count; };
struct patch { uint32_t offset, length; uint8_t bytes[]; };

static uint64_t background[(DATA_SIZE + PAGE) / 8], states[1 << 19], output[1 << 15];
static struct program program;
static char signal_stack[1 << 16];
struct outcome *outcome;
/* Registers 6 to 15, then the thread pointer. */
uint64_t saved[11];

/* Returns the context of the signal that ended the run. The code pages begin by loading the general registers. */
ucontext_t *run(const struct registers *registers, void *code);
void on_signal(int signal, siginfo_t *info, void *context);
__asm__(
    ".machine push; .machine z13\n"
    "run: larl %r1,saved; stmg %r6,%r15,0(%r1); lgr %r15,%r2\n"
    "  vlm %v0,%v15,128(%r2); vlm %v16,%v31,384(%r2); stam %a0,%a1,80(%r1)\n"
    "  lam %a0,%a15,640(%r2); lfpc 704(%r2); l %r1,708(%r2); spm %r1; br %r3\n"
    "on_signal: lgrl %r1,outcome\n"
    "  vstm %v0,%v15,128(%r1); vstm %v16,%v31,384(%r1); stfpc 704(%r1)\n"
    "  mvc 712(4,%r1),0(%r3); mvc 716(4,%r1),8(%r3); mvc 720(8,%r1),16(%r3)\n"
    "  lghi %r0,0; sfpc %r0; spm %r0; lgr %r2,%r4\n"
    "  larl %r1,saved; lam %a0,%a1,80(%r1); lmg %r6,%r15,0(%r1); br %r14\n"
    ".machine pop\n");

static int receive(void *buffer, size_t size) {
  for (ssize_t count; size > 0; size -= count, buffer += count)
    if ((count = read(0, buffer, size)) <= 0) return 0;
  return 1;
}

static void flush(void) {
  for (char *next = (char *)output; next < (char *)outcome;) {
    ssize_t count = write(1, next, (char *)outcome - next);
    if (count <= 0) _exit(1);
    next += count;
  }
  outcome = (struct outcome *)output;
}

static void install_code(void) {
  mprotect(CODE, CODE_SIZE, PROT_READ | PROT_WRITE);
  for (int index = 0; index < CODE_SIZE / 8; index++) CODE[index] = program.code[index];
  mprotect(CODE, CODE_SIZE, PROT_READ | PROT_EXEC | (program.modifies_itself ? PROT_WRITE : 0));
}

static void record_and_undo_changes(void) {
  uint64_t count = 0;
  for (int block = 0; block < DATA_SIZE / 8; block += 16) {
    uint64_t difference = 0;
#pragma GCC unroll 16
    for (int index = 0; index < 16; index++) difference |= DATA[block + index] ^ background[block + index];
    for (int index = block; difference && index < block + 16; index++) {
      if (DATA[index] == background[index]) continue;
      outcome->changes[count].offset = index * 8;
      outcome->changes[count++].value = DATA[index];
      DATA[index] = background[index];
    }
  }
  outcome->change_count = count;
}

static struct state *run_from(struct state *state) {
  struct patch *patch = (struct patch *)(state + 1);
  for (uint64_t done = 0; done < state->patch_count; done++) {
    memcpy((char *)DATA + patch->offset, patch->bytes, patch->length);
    patch = (struct patch *)(patch->bytes + ((patch->length + 7) & -8));
  }
  mcontext_t *context = &run(&state->registers, CODE)->uc_mcontext;
  memcpy(outcome->registers.gprs, context->gregs, sizeof context->gregs);
  memcpy(outcome->registers.access_registers, context->aregs, sizeof context->aregs);
  outcome->registers.program_status = (context->psw.mask >> 16) & 0x3f000000;
  outcome->pc = context->psw.addr;
  record_and_undo_changes();
  outcome = (struct outcome *)(outcome->changes + outcome->change_count);
  if ((char *)(outcome + 1) > (char *)output + sizeof output) flush();
  return (struct state *)patch;
}

int main(void) {
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, 0);
  static const int signals[] = {SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV};
  for (int index = 0; index < 5; index++) sigaction(signals[index], &action, 0);

  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  if (mmap(CODE, CODE_SIZE, PROT_READ, flags, -1, 0) != CODE) return 1;
  if (mmap(DATA, sizeof background, PROT_READ | PROT_WRITE, flags, -1, 0) != DATA) return 1;
  if (!receive(background, sizeof background)) return 1;
  memcpy(DATA, background, sizeof background);
  mprotect(DATA + DATA_SIZE / 8, PAGE, PROT_READ);

  outcome = (struct outcome *)output;
  while (receive(&program, sizeof program)) {
    if (program.states_size > sizeof states || !receive(states, program.states_size)) return 1;
    alarm(SECONDS_PER_PROGRAM);
    for (struct state *state = (struct state *)states; (char *)state < (char *)states + program.states_size;) {
      if (program.modifies_itself || state == (struct state *)states) install_code();
      state = run_from(state);
    }
    alarm(0);
    flush();
  }
  return 0;
}
