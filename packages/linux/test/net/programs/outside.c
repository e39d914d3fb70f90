/* Calls the two servers that the test runs on the host. */
#include "sockets.h"

static void probe(void) {
  struct name tcp = {.v4 = {AF_INET, htons(atoi(getenv("PORT"))), {htonl(INADDR_LOOPBACK)}}, .length = sizeof tcp.v4};
  struct name local = {.local = {AF_UNIX}, .length = sizeof local.local};
  strcpy(local.local.sun_path, getenv("SOCKET"));
  SHOW(connect(socket(AF_INET, SOCK_STREAM, 0), AT(tcp)));
  SHOW(connect(socket(AF_UNIX, SOCK_STREAM, 0), AT(local)));
}
