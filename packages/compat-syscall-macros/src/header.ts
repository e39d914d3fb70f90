const MOST_ARGUMENTS = 6;

const PROLOGUE = `/*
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

#define __syscall_return(type, result) \\
  if ((unsigned long)(result) >= (unsigned long)-4095L) { \\
    errno = (int)-(result); \\
    result = -1; \\
  } \\
  return (type)(result);
`;

/** The number goes in r1, which serves numbers above 255 too. The arguments go in r2 to r7. */
function macro(count: number): string {
  const numbers = Array.from({ length: count }, (_, index) => index + 1);
  const inputs = ['"d"(__r1)', ...numbers.map((n) => `"d"(__r${n + 1})`)].join(', ');
  return [
    `#define _syscall${count}(${['type', 'name', ...numbers.map((n) => `type${n}, arg${n}`)].join(', ')})`,
    `  type name(${numbers.map((n) => `type${n} arg${n}`).join(', ') || 'void'}) {`,
    // A conversion can be a call in C++, and a call would overwrite the registers.
    ...numbers.map((n) => `    long __arg${n} = (long)(arg${n});`),
    '    long __result;',
    '    register long __r1 __asm__("r1") = __NR_##name;',
    ...numbers.map((n) => `    register long __r${n + 1} __asm__("r${n + 1}") = __arg${n};`),
    '    register long __out __asm__("r2");',
    `    __asm__ __volatile__("svc 0" : "=d"(__out) : ${inputs} : "memory");`,
    '    __result = __out;',
    '    __syscall_return(type, __result)',
    '  }\n',
  ].join(' \\\n');
}

/** The text of include/linux/unistd.h, which a browser cannot read from the package. */
export function overlayHeader(): string {
  const macros = Array.from({ length: MOST_ARGUMENTS + 1 }, (_, count) => macro(count));
  return [PROLOGUE, ...macros, '#endif\n'].join('\n');
}

/** The folder to give to a compiler on the host, with `-isystem` or `-I`. */
export function includeDirectory(): URL {
  // In two steps, so that a bundler does not take it for an asset.
  const moduleUrl = import.meta.url;
  return new URL('../include', moduleUrl);
}
