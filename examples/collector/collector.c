/*
 * A concurrent copying collector whose read barrier is the guarded load.
 *
 * The heap is one guarded-storage area, and each half of it is a space. Threads pause only for the flip. While they
 * run on, the collector copies live nodes out of the old space, which is guarded: a thread that loads a pointer into
 * it takes an event, and copies that node itself. So no thread ever sees the old space.
 *
 * With --no-barrier the threads use plain loads, and their own checks find the damage.
 */
#include <asm/guarded_storage.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { THREADS = 3, KEYS = 1024, COLLECTIONS = 6 };
enum { CHARACTERISTIC = 25, HEAP_BYTES = 1 << CHARACTERISTIC, SPACE_BYTES = HEAP_BYTES / 2 };
/* A collection starts at the first figure. At the second, threads wait for it. */
enum { TRIGGER_BYTES = 256 << 10, LIMIT_BYTES = 4 << 20 };
/* Yielding this often interleaves the threads even on one CPU. */
enum { STEPS_PER_TURN = 32 };

/* Each thread has a full binary tree, in which the children of key k are 2k and 2k + 1. */
struct node {
  struct node *_Atomic children[2];
  struct node *copy;
  uint32_t key, visits;
};
typedef struct node *_Atomic slot;

static char *heap;
static int current_space;
static struct node *_Atomic next_free;
static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;
static slot roots[THREADS];
/* What each node should hold, kept outside the heap. */
static uint32_t expected_visits[THREADS][KEYS];

static pthread_barrier_t meeting;
static atomic_bool wants_pause, is_finished;
static atomic_long events;
static bool uses_barrier = true;
static __thread struct gs_epl event_list;

static struct node *start_of(int space) {
  return (struct node *)(heap + space * SPACE_BYTES);
}

static bool is_in(int space, const struct node *node) {
  return (uintptr_t)node - (uintptr_t)start_of(space) < SPACE_BYTES;
}

static size_t used_bytes(void) {
  return (char *)next_free - (char *)start_of(current_space);
}

/* Call it with the heap locked. */
static struct node *place(const struct node *content) {
  memcpy(next_free, content, sizeof *content);
  return next_free++;
}

static struct node *allocate(struct node content) {
  pthread_mutex_lock(&heap_lock);
  struct node *node = place(&content);
  pthread_mutex_unlock(&heap_lock);
  return node;
}

/* Copies a node of the old space unless that has been done, and repairs the slot unless it has changed. */
static struct node *evacuate(slot *where, struct node *old) {
  pthread_mutex_lock(&heap_lock);
  if (!old->copy) old->copy = place(old);
  struct node *copy = old->copy;
  pthread_mutex_unlock(&heap_lock);
  atomic_compare_exchange_strong(where, &old, copy);
  return copy;
}

/*
 * The read barrier. An event is a branch that changes no register, so from the first instruction of this function it
 * is a tail call, and the handler can be plain C. A compiler that puts the load in line needs a handler that saves
 * registers and returns to gs_era.
 */
struct node *guarded_load(slot *where);
__asm__(".pushsection .text\n"
        ".balign 8\n"
        "guarded_load: lgg %r2,0(%r2)\n"
        "  br %r14\n"
        ".popsection");

static struct node *on_event(void) {
  events++;
  return evacuate((slot *)event_list.gs_eoa, (struct node *)event_list.gs_eir);
}

static struct node *load(slot *where) {
  return uses_barrier ? guarded_load(where) : *where;
}

static void guarded_storage(int command, struct gs_cb *block) {
  if (syscall(__NR_s390_guarded_storage, command, block) == 0) return;
  perror("s390_guarded_storage");
  exit(2);
}

/* The sections that this thread will guard from the next broadcast on. */
static void prepare_to_guard(uint64_t sections) {
  struct gs_cb block = {.gsd = (uintptr_t)heap | CHARACTERISTIC, .gssm = sections, .gs_epl_a = (uintptr_t)&event_list};
  guarded_storage(GS_SET_BC_CB, &block);
}

/* A thread holds no pointer when it comes here. */
static void pause_for_flip(void) {
  prepare_to_guard(current_space == 0 ? 0xffffffff00000000 : 0x00000000ffffffff);
  pthread_barrier_wait(&meeting);
  pthread_barrier_wait(&meeting);
  prepare_to_guard(0);
}

static struct node *verified(struct node *node, int thread, uint32_t key) {
  bool is_in_heap = is_in(0, node) || is_in(1, node);
  if (is_in_heap && node->key == key && node->visits == expected_visits[thread][key]) return node;
  printf("heap corrupted: thread %d lost its node %u\n", thread, key);
  fflush(stdout);
  _exit(1);
}

/* Counts a visit to one node, and at every second visit replaces it with a new one. */
static void visit(int thread, uint32_t key) {
  slot *where = &roots[thread];
  for (int depth = 31 - __builtin_clz(key); depth > 0; depth--) {
    where = &verified(load(where), thread, key >> depth)->children[key >> (depth - 1) & 1];
  }
  struct node *node = verified(load(where), thread, key);
  node->visits = ++expected_visits[thread][key];
  if (node->visits % 2) return;
  *where = allocate((struct node){{load(&node->children[0]), load(&node->children[1])}, NULL, key, node->visits});
}

static void *mutate(void *number) {
  unsigned seed = (uintptr_t)number;
  event_list.gs_eha = (uintptr_t)on_event;
  for (long step = 1; !is_finished; step++) {
    if (wants_pause) pause_for_flip();
    else if (used_bytes() < LIMIT_BYTES) visit((uintptr_t)number, 1 + rand_r(&seed) % (KEYS - 1));
    if (step % STEPS_PER_TURN == 0) sched_yield();
  }
  return NULL;
}

static void scan(slot *where) {
  struct node *node = *where;
  if (is_in(!current_space, node)) evacuate(where, node);
}

static void collect(void) {
  wants_pause = true;
  pthread_barrier_wait(&meeting);
  size_t old_bytes = used_bytes();
  current_space = !current_space;
  next_free = start_of(current_space);
  wants_pause = false;
  guarded_storage(GS_BROADCAST, NULL);
  pthread_barrier_wait(&meeting);

  for (int thread = 0; thread < THREADS; thread++) scan(&roots[thread]);
  for (struct node *node = start_of(current_space); node < next_free; node++) {
    scan(&node->children[0]);
    scan(&node->children[1]);
    if ((node - start_of(current_space)) % (4 * STEPS_PER_TURN) == 0) sched_yield();
  }
  /* Lifting the guard needs no pause. */
  guarded_storage(GS_BROADCAST, NULL);
  /* Spoil the old nodes, so that any use of one is found. */
  for (struct node *node = start_of(!current_space); old_bytes > 0; node++, old_bytes -= sizeof *node) node->key = 0;
}

static struct node *grow_tree(uint32_t key) {
  return key < KEYS ? allocate((struct node){{grow_tree(2 * key), grow_tree(2 * key + 1)}, NULL, key, 0}) : NULL;
}

static int verify_tree(struct node *node, int thread, uint32_t key) {
  if (key >= KEYS) return 0;
  verified(is_in(current_space, node) ? node : NULL, thread, key);
  return 1 + verify_tree(node->children[0], thread, 2 * key) + verify_tree(node->children[1], thread, 2 * key + 1);
}

int main(int argc, char **argv) {
  uses_barrier = argc < 2 || strcmp(argv[1], "--no-barrier") != 0;
  heap = aligned_alloc(HEAP_BYTES, HEAP_BYTES);
  if (!heap) return perror("aligned_alloc"), 2;
  next_free = start_of(current_space);
  pthread_barrier_init(&meeting, NULL, THREADS + 1);
  pthread_t threads[THREADS];
  for (int thread = 0; thread < THREADS; thread++) roots[thread] = grow_tree(1);
  for (long thread = 0; thread < THREADS; thread++) pthread_create(&threads[thread], NULL, mutate, (void *)thread);

  for (int collection = 0; collection < COLLECTIONS; collection++) {
    while (used_bytes() < TRIGGER_BYTES) sched_yield();
    collect();
  }
  is_finished = true;
  int nodes = 0;
  for (int thread = 0; thread < THREADS; thread++) {
    pthread_join(threads[thread], NULL);
    nodes += verify_tree(roots[thread], thread, 1);
  }
  printf("%d collections, %ld guarded-storage events, %d nodes verified\n", COLLECTIONS, (long)events, nodes);
  return 0;
}
