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

int main(void) {
  shared_memory();
  semaphores();
  messages();
}
