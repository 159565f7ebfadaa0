/* With LD_PRELOAD, lists every change that a process makes to files below the folder IO_ROOT.
   Each is a line in the file IO_LOG, with tabs between the call, the path, and two more fields.
   A process that sets `changes_left` gets the signal `signal_number` after so many changes. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

int changes_left, signal_number;

static void note(const char *call, const char *path, long number, const void *data, size_t size) {
    const char *root = getenv("IO_ROOT");
    if (strncmp(path, root, strlen(root))) return;
    if (changes_left && !--changes_left) raise(signal_number);
    if (!getenv("IO_LOG")) return;
    char *line = malloc(strlen(path) + 2 * size + 64), *end = line;
    end += sprintf(end, "%s\t%s\t%ld\t", call, path, number);
    for (size_t k = 0; k < size; k++) end += sprintf(end, "%02x", ((unsigned char *)data)[k]);
    *end++ = '\n';
    int log = REAL(open64)(getenv("IO_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
    if (REAL(write)(log, line, end - line) != end - line) abort();
    close(log);
    free(line);
}

static void note_file(const char *call, int file, long number, const void *data, size_t size) {
    char link[32], path[4096] = "";
    sprintf(link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0 && !strstr(path, " (deleted)"))
        note(call, path, number, data, size);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int file = REAL(open64)(path, flags, va_arg(rest, int));
    va_end(rest);
    if (file >= 0 && flags & O_CREAT) note_file("create", file, 0, NULL, 0);
    if (file >= 0 && flags & O_TRUNC) note_file("truncate", file, 0, NULL, 0);
    return file;
}

ssize_t write(int file, const void *data, size_t size) {
    ssize_t written = REAL(write)(file, data, size);
    if (written > 0) note_file("write", file, lseek(file, 0, SEEK_CUR) - written, data, written);
    return written;
}

ssize_t pwrite64(int file, const void *data, size_t size, off64_t offset) {
    ssize_t written = REAL(pwrite64)(file, data, size, offset);
    if (written > 0) note_file("write", file, offset, data, written);
    return written;
}

int ftruncate64(int file, off64_t size) {
    int failed = REAL(ftruncate64)(file, size);
    if (!failed) note_file("truncate", file, size, NULL, 0);
    return failed;
}

int fsync(int file) {
    int failed = REAL(fsync)(file);
    if (!failed) note_file("sync", file, 0, NULL, 0);
    return failed;
}

int rename(const char *old, const char *new) {
    int failed = REAL(rename)(old, new);
    if (!failed) note("rename", old, 0, new, strlen(new));
    return failed;
}

int unlink(const char *path) {
    int failed = REAL(unlink)(path);
    if (!failed) note("remove", path, 0, NULL, 0);
    return failed;
}

int rmdir(const char *path) {
    int failed = REAL(rmdir)(path);
    if (!failed) note("remove", path, 0, NULL, 0);
    return failed;
}

int mkdir(const char *path, mode_t mode) {
    int failed = REAL(mkdir)(path, mode);
    if (!failed) note("mkdir", path, 0, NULL, 0);
    return failed;
}

/* Older builds of HDF5 call them by these names. */
int open(const char *, int, ...) __attribute__((alias("open64")));
ssize_t pwrite(int, const void *, size_t, off_t) __attribute__((alias("pwrite64")));
int ftruncate(int, off_t) __attribute__((alias("ftruncate64")));
