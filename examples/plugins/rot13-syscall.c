#include <stdio.h>
#include <unistd.h>

enum { SYS_rot13 = 1000 };

int main(void) {
  char text[] = "Uryyb, znvasenzr";
  if (syscall(SYS_rot13, text, sizeof text) < 0) return perror("rot13"), 1;
  puts(text);
  if (syscall(SYS_rot13, NULL, 1) < 0) printf("NULL: %m\n");
  return 0;
}
