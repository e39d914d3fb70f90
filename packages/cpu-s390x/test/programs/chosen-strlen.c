/* Prints the platform, and whether the strlen that glibc chose has a vector instruction near its start. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <sys/auxv.h>

int main(void) {
  static const int LENGTHS[] = {2, 4, 4, 6};
  const unsigned char *code = dlsym(RTLD_DEFAULT, "strlen");
  int is_vector = 0;
  for (int count = 0; count < 5; count++, code += LENGTHS[*code >> 6]) is_vector |= *code == 0xe7;
  printf("%s %s\n", (char *)getauxval(AT_PLATFORM), is_vector ? "vector" : "scalar");
}
