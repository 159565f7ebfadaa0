/* With LD_PRELOAD, a node of a cluster whose filesystem has no locks.
   flock fails with the error number FLOCK_ERRNO, and the host is called NODE. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int flock(int descriptor, int operation) {
    errno = atoi(getenv("FLOCK_ERRNO"));
    return -1;
}

int gethostname(char *name, size_t size) {
    snprintf(name, size, "%s", getenv("NODE"));
    return 0;
}
