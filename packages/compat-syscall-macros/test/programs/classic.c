/* In the shape of programs from before Linux 2.6.18. */
#include <stdio.h>
#include <stdlib.h>
#include <errno.h>
#include <linux/unistd.h>
#include <linux/kernel.h>

_syscall1(int, sysinfo, struct sysinfo *, info);

int main(void)
{
    struct sysinfo info;
    int error = sysinfo(&info);

    printf("error %d\nuptime %ld\nload %lu\n", error, info.uptime, info.loads[0]);
    printf("total %lu\nfree %lu\nunit %u\nprocs %d\n", info.totalram, info.freeram, info.mem_unit, info.procs);
    exit(EXIT_SUCCESS);
}
