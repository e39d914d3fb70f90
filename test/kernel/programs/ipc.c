#include "report.h"
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>

union semun {
  int value;
  void *buffer;
};

static void shared_memory(void) {
  struct shmid_ds status;
  SHOW(shmget(IPC_PRIVATE, 0, 0600));
  int id = shmget(IPC_PRIVATE, 5000, 0600);
  volatile char *first = shmat(id, NULL, 0), *second = shmat(id, NULL, SHM_RDONLY);
  SHOW(shmctl(id, IPC_RMID, NULL));
  IN_CHILD(first[4999] = 9; second[0] = 1);
  SHOW(second[4999]);
  SHOW(shmdt((char *)second + PAGE));
  SHOW(shmdt((char *)second));
  shmctl(id, IPC_STAT, &status);
  dprintf(1, "%zu bytes, mode %o, attached %lu\n", status.shm_segsz, status.shm_perm.mode, status.shm_nattch);
  SHOW(status.shm_cpid == getpid() && status.shm_perm.uid == geteuid());
  shmdt((char *)first);
  SHOW(shmctl(id, IPC_STAT, &status));
}

static void semaphores(void) {
  int id = semget(IPC_PRIVATE, 2, 0600);
  unsigned short values[2];
  SHOW(semctl(id, 1, SETVAL, (union semun){.value = 3}));
  SHOW(semctl(id, 1, SETVAL, (union semun){.value = 40000}));
  SHOW(semop(id, &(struct sembuf){2, 1}, 1));
  SHOW(semop(id, (struct sembuf[]){{1, -1}, {0, -1, IPC_NOWAIT}}, 2));
  SHOW(semtimedop(id, &(struct sembuf){1, 0}, 1, &(struct timespec){0, 1000}));
  IN_CHILD(semop(id, &(struct sembuf){1, -2, SEM_UNDO}, 1); _exit(semctl(id, 1, GETVAL)));
  SHOW(semctl(id, 0, GETALL, (union semun){.buffer = values}) ?: values[0] * 10 + values[1]);

  pid_t waiter = SPAWN(SHOW(semop(id, &(struct sembuf){0, -1}, 1)); SHOW(semop(id, &(struct sembuf){1, 0}, 1)));
  while (semctl(id, 0, GETNCNT) == 0) usleep(100);
  semop(id, &(struct sembuf){0, 1}, 1);
  while (semctl(id, 1, GETZCNT) == 0) usleep(100);
  semctl(id, 0, IPC_RMID);
  show_end("the waiter", waiter);
}

static void messages(void) {
  struct { long type; char text[8]; } message = {0, "message"};
  struct msqid_ds status;
  int id = msgget(IPC_PRIVATE, 0600);
  SHOW(msgsnd(id, &message, 8, 0));
  for (message.type = 4; message.type > 0; message.type--) msgsnd(id, &message, message.type, 0);
  SHOW(msgctl(id, IPC_STAT, &status) ?: status.msg_qnum * 100 + status.msg_cbytes);
  SHOW(msgrcv(id, &message, 8, -3, 0));
  SHOW(msgrcv(id, &message, 8, 4, MSG_EXCEPT));
  SHOW(msgrcv(id, &message, 1, 0, 0));
  SHOW(msgrcv(id, &message, 1, 0, MSG_NOERROR) * 10 + message.type);
  SHOW(msgrcv(id, &message, 8, 9, IPC_NOWAIT));
  pid_t receiver = SPAWN(_exit(msgrcv(id, &message, 8, 9, 0)));
  await_state(receiver, 'S');
  message.type = 9;
  msgsnd(id, &message, 7, 0);
  show_end("the receiver", receiver);
  SHOW(msgctl(id, IPC_RMID, NULL));
}

// Goes through the objects of a kind as ipcs does, and gives the size of the one with this id.
#define FIND(control, INFO, STAT, status, id, size) ({ \
  long found = -2, summary[32]; \
  for (int index = control(0, INFO, (void *)summary); index >= 0; index--) \
    if (control(index, STAT, &status) == id) found = size; \
  found; })

static int set_control(int id, int command, void *buffer) { return semctl(id, 0, command, buffer); }

static void listing(void) {
  struct shmid_ds segment;
  struct semid_ds set;
  struct msqid_ds queue;
  int segment_id = shmget(IPC_PRIVATE, 123, 0600), set_id = semget(IPC_PRIVATE, 4, 0600), queue_id = msgget(IPC_PRIVATE, 0640);
  long sizes[] = {
    FIND(shmctl, SHM_INFO, SHM_STAT, segment, segment_id, segment.shm_segsz),
    FIND(set_control, SEM_INFO, SEM_STAT, set, set_id, set.sem_nsems),
    FIND(msgctl, IPC_INFO, MSG_STAT_ANY, queue, queue_id, queue.msg_perm.mode),
  };
  dprintf(1, "listed %ld, %ld and %lo\n", sizes[0], sizes[1], sizes[2]);
  struct shminfo segment_limits;
  struct seminfo set_limits;
  struct msginfo queue_use;
  SHOW(shmctl(0, IPC_INFO, (void *)&segment_limits) < 0 ? -1 : segment_limits.shmmin);
  SHOW(set_control(0, IPC_INFO, &set_limits) < 0 ? -1 : set_limits.semvmx);
  SHOW(msgctl(0, MSG_INFO, (void *)&queue_use) < 0 ? -1 : queue_use.msgpool > 0 && queue_use.msgmax >= 8192);
  shmctl(segment_id, IPC_RMID, NULL), semctl(set_id, 0, IPC_RMID), msgctl(queue_id, IPC_RMID, NULL);
}

int main(void) {
  listing();
  shared_memory();
  semaphores();
  messages();
}
