/* s390_guarded_storage(2) in one thread, and what fork, exec and signals do to its state. */
#include <stdlib.h>
#include <sys/wait.h>

#include "guarded.h"

static int has_broadcast_block(void) {
  gs(GS_DISABLE, 0);
  gs(GS_BROADCAST, 0);
  return is_enabled();
}

static void enabling(void) {
  CHECK(!is_enabled());
  CHECK_EQUAL(gs(GS_DISABLE, 0), 0);
  CHECK_EQUAL(gs(GS_ENABLE, (void *)1), 0);
  struct gs_cb fresh = live_block(), expected = {.gsd = 25};
  CHECK(memcmp(&fresh, &expected, sizeof fresh) == 0);

  guard(0x2000019, 7);
  CHECK_EQUAL(gs(GS_ENABLE, 0), 0);
  CHECK_EQUAL(live_block().gssm, 7);
  CHECK_EQUAL(gs(0xdeadbeef00000000 | GS_DISABLE, 0), 0);
  CHECK(!is_enabled());
  gs(GS_ENABLE, 0);
  CHECK_EQUAL(live_block().gssm, 0);
  CHECK_FAILS(gs(5, 0), EINVAL);
  CHECK_FAILS(gs(-1, 0), EINVAL);
}

static void broadcasting(void) {
  struct gs_cb block = block_of(0x2000019, 0xf0);
  unsigned char unaligned[33];
  memcpy(unaligned + 1, &block, sizeof block);
  guard(26, 1);
  CHECK_EQUAL(gs(GS_SET_BC_CB, unaligned + 1), 0);
  memset(unaligned, 0, sizeof unaligned);
  CHECK_EQUAL(live_block().gsd, 26);
  CHECK_EQUAL(gs(GS_BROADCAST, 0), 0);
  CHECK_EQUAL(live_block().gssm, 0xf0);
  CHECK(!has_broadcast_block());

  gs(GS_SET_BC_CB, &block);
  CHECK(has_broadcast_block());
  gs(GS_SET_BC_CB, &block);
  CHECK_EQUAL(gs(GS_CLEAR_BC_CB, 0), 0);
  CHECK(!has_broadcast_block());
  CHECK_EQUAL(gs(GS_CLEAR_BC_CB, 0), 0);
}

static void faulting(void) {
  CHECK_FAILS(gs(GS_SET_BC_CB, 0), EFAULT);
  CHECK(has_broadcast_block());
  CHECK_EQUAL(live_block().gsd, 0);

  struct gs_cb block = block_of(0x2000019, 0xf0);
  unsigned char *half = edge_of_pages(1, PROT_NONE) - 16;
  memcpy(half, &block, 16);
  gs(GS_SET_BC_CB, &block);
  CHECK_FAILS(gs(GS_SET_BC_CB, half), EFAULT);
  CHECK(has_broadcast_block());
  CHECK_EQUAL(live_block().gsd, 0x2000019);
  CHECK_EQUAL(live_block().gssm, 0);
  CHECK_FAILS(gs(GS_SET_BC_CB, (void *)-8l), EFAULT);
}

static void change_controls(int signal) {
  CHECK_EQUAL(live_block().gssm, 1);
  guard(25, 2);
}

static void *has_any_block(void *unused) {
  return (void *)(long)(is_enabled() || has_broadcast_block());
}

static int status_of(pid_t child) {
  int status;
  waitpid(child, &status, 0);
  return status;
}

static void inheriting(char *program) {
  struct gs_cb block = block_of(25, 3);
  guard(25, 1);
  gs(GS_SET_BC_CB, &block);
  signal(SIGUSR1, change_controls);
  raise(SIGUSR1);
  CHECK_EQUAL(live_block().gssm, 2);

  pid_t child = fork();
  if (child == 0) _exit(has_any_block(0) != 0);
  CHECK_EQUAL(status_of(child), 0);
  child = vfork();
  if (child == 0) _exit(is_guarded(0x1f00000));
  CHECK_EQUAL(status_of(child), 0);
  CHECK(is_guarded(0x1f00000));

  pthread_t thread;
  void *had_block;
  pthread_create(&thread, 0, has_any_block, 0);
  pthread_join(thread, &had_block);
  CHECK_EQUAL(had_block, 0);
  /* That thread's broadcast reached this one. */
  CHECK_EQUAL(live_block().gssm, 3);

  child = fork();
  if (child == 0) {
    gs(GS_ENABLE, 0);
    guard(25, 4);
    gs(GS_SET_BC_CB, &block);
    execl(program, program, "after exec", (char *)0);
    _exit(2);
  }
  CHECK_EQUAL(status_of(child), 0);
}

int main(int argc, char **argv) {
  if (argc > 1) return !(live_block().gssm == 4 && has_broadcast_block() && live_block().gssm == 3);
  enabling();
  broadcasting();
  faulting();
  inheriting(argv[0]);
  return finish_checks();
}
