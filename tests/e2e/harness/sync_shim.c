// Preloaded into fairfilld. In the folder that SYNC_SHIM_FLAGS names, a file "fail" makes every
// sync fail, and a file "stall" makes it wait, which it shows by creating "stalled".
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int Sync(long call, int file) {
  const int flags = open(getenv("SYNC_SHIM_FLAGS"), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  while (faccessat(flags, "stall", F_OK, 0) == 0) {
    close(openat(flags, "stalled", O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    usleep(10000);
  }
  const int fail = faccessat(flags, "fail", F_OK, 0) == 0;
  close(flags);
  if (!fail) return (int)syscall(call, file);
  errno = EIO;
  return -1;
}

int fsync(int file) { return Sync(SYS_fsync, file); }
int fdatasync(int file) { return Sync(SYS_fdatasync, file); }
