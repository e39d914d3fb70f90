/*
 * _syscall0 to _syscall6 for s390x, on top of the real <linux/unistd.h>.
 *
 * _syscallN(type, name, type1, arg1, ...) defines a function that makes the system call __NR_name. It returns the
 * result, or -1 with errno set.
 *
 * Made by src/header.ts.
 */
#pragma GCC system_header
#include_next <linux/unistd.h>

#if !defined(__ASSEMBLER__) && !defined(_syscall0)
#ifndef __s390x__
#error "these _syscallN macros are for s390x: use them with an s390x compiler"
#endif

/* Not <unistd.h>, whose declarations would clash with the functions that programs define. */
#include <errno.h>

#define __syscall_return(type, result) \
  if ((unsigned long)(result) >= (unsigned long)-4095L) { \
    errno = (int)-(result); \
    result = -1; \
  } \
  return (type)(result);

#define _syscall0(type, name) \
  type name(void) { \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall1(type, name, type1, arg1) \
  type name(type1 arg1) { \
    long __arg1 = (long)(arg1); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall2(type, name, type1, arg1, type2, arg2) \
  type name(type1 arg1, type2 arg2) { \
    long __arg1 = (long)(arg1); \
    long __arg2 = (long)(arg2); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __r3 __asm__("r3") = __arg2; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2), "d"(__r3) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall3(type, name, type1, arg1, type2, arg2, type3, arg3) \
  type name(type1 arg1, type2 arg2, type3 arg3) { \
    long __arg1 = (long)(arg1); \
    long __arg2 = (long)(arg2); \
    long __arg3 = (long)(arg3); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __r3 __asm__("r3") = __arg2; \
    register long __r4 __asm__("r4") = __arg3; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2), "d"(__r3), "d"(__r4) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall4(type, name, type1, arg1, type2, arg2, type3, arg3, type4, arg4) \
  type name(type1 arg1, type2 arg2, type3 arg3, type4 arg4) { \
    long __arg1 = (long)(arg1); \
    long __arg2 = (long)(arg2); \
    long __arg3 = (long)(arg3); \
    long __arg4 = (long)(arg4); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __r3 __asm__("r3") = __arg2; \
    register long __r4 __asm__("r4") = __arg3; \
    register long __r5 __asm__("r5") = __arg4; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2), "d"(__r3), "d"(__r4), "d"(__r5) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall5(type, name, type1, arg1, type2, arg2, type3, arg3, type4, arg4, type5, arg5) \
  type name(type1 arg1, type2 arg2, type3 arg3, type4 arg4, type5 arg5) { \
    long __arg1 = (long)(arg1); \
    long __arg2 = (long)(arg2); \
    long __arg3 = (long)(arg3); \
    long __arg4 = (long)(arg4); \
    long __arg5 = (long)(arg5); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __r3 __asm__("r3") = __arg2; \
    register long __r4 __asm__("r4") = __arg3; \
    register long __r5 __asm__("r5") = __arg4; \
    register long __r6 __asm__("r6") = __arg5; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2), "d"(__r3), "d"(__r4), "d"(__r5), "d"(__r6) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#define _syscall6(type, name, type1, arg1, type2, arg2, type3, arg3, type4, arg4, type5, arg5, type6, arg6) \
  type name(type1 arg1, type2 arg2, type3 arg3, type4 arg4, type5 arg5, type6 arg6) { \
    long __arg1 = (long)(arg1); \
    long __arg2 = (long)(arg2); \
    long __arg3 = (long)(arg3); \
    long __arg4 = (long)(arg4); \
    long __arg5 = (long)(arg5); \
    long __arg6 = (long)(arg6); \
    long __result; \
    register long __r1 __asm__("r1") = __NR_##name; \
    register long __r2 __asm__("r2") = __arg1; \
    register long __r3 __asm__("r3") = __arg2; \
    register long __r4 __asm__("r4") = __arg3; \
    register long __r5 __asm__("r5") = __arg4; \
    register long __r6 __asm__("r6") = __arg5; \
    register long __r7 __asm__("r7") = __arg6; \
    register long __out __asm__("r2"); \
    __asm__ __volatile__("svc 0" : "=d"(__out) : "d"(__r1), "d"(__r2), "d"(__r3), "d"(__r4), "d"(__r5), "d"(__r6), "d"(__r7) : "memory"); \
    __result = __out; \
    __syscall_return(type, __result) \
  }

#endif
